# The second binary, in out/stk with all that it needs at run time. The top CMakeLists.txt has found STK.
set(folder "${PROJECT_BINARY_DIR}/out/stk")
file(GLOB_RECURSE stk_sources CONFIGURE_DEPENDS *.cc ../bridge/stk/*.cc)
add_addon(ossicle_stk stk ${stk_sources})
target_include_directories(ossicle_stk SYSTEM PRIVATE "${STK_INCLUDE_DIR}")
target_link_libraries(ossicle_stk PRIVATE "${STK_LIBRARY}")

file(GLOB waves "${STK_WAVE_DIR}/*.raw")
file(COPY ${waves} DESTINATION "${folder}/rawwaves" NO_SOURCE_PERMISSIONS)
find_file(STK_LICENCE NAMES copyright LICENSE NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH
          PATHS "${STK_WAVE_DIR}/../../doc/stk" "${STK_WAVE_DIR}/.." "${STK_WAVE_DIR}/../../..")
if(STK_LICENCE)
  configure_file("${STK_LICENCE}" "${folder}/LICENSE" COPYONLY)
endif()

# libstk links RtAudio and RtMidi, and through them JACK and ALSA, for classes that are never used here.
# A copy without those links loads anywhere. Without patchelf, the binary uses the system's libstk.
find_program(PATCHELF patchelf)
get_filename_component(library "${STK_LIBRARY}" REALPATH)
if(PATCHELF AND STK_LICENCE AND library MATCHES "\\.so")
  function(patchelf result)
    execute_process(COMMAND "${PATCHELF}" ${ARGN} OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE
                    COMMAND_ERROR_IS_FATAL ANY)
    set(${result} "${output}" PARENT_SCOPE)
  endfunction()

  patchelf(soname --print-soname "${library}")
  patchelf(needed --print-needed "${library}")
  string(REGEX MATCHALL "librt(audio|midi)[^\n]*" unwanted "${needed}")
  list(TRANSFORM unwanted PREPEND "--remove-needed;")
  set(copy "${CMAKE_CURRENT_BINARY_DIR}/${soname}")
  configure_file("${library}" "${copy}" COPYONLY)
  if(unwanted)
    patchelf(ignored ${unwanted} "${copy}")
  endif()
  configure_file("${copy}" "${folder}/${soname}" COPYONLY)
  set_target_properties(ossicle_stk PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN")
endif()
