# Plain C and C++ loops over the same libraries: the limit that the addon is measured against.
add_executable(codec_loop codec_loop.cc)
target_link_libraries(codec_loop PRIVATE vendored Threads::Threads)
add_executable(packet_loop packet_loop.cc)
target_link_libraries(packet_loop PRIVATE vendored Threads::Threads)

if(TARGET ossicle_stk)
  add_executable(stk_loop stk_loop.cc)
  target_include_directories(stk_loop SYSTEM PRIVATE "${STK_INCLUDE_DIR}")
  target_link_libraries(stk_loop PRIVATE "${STK_LIBRARY}")
endif()
