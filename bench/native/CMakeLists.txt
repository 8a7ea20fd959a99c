# Plain C and C++ loops over the same libraries: the limit that the addon is measured against.
add_executable(codec_loop codec_loop.cc)
target_link_libraries(codec_loop PRIVATE vendored Threads::Threads)
