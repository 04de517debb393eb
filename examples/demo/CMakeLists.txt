blws_add_program(blws-demo main.cpp)
target_link_libraries(blws-demo PRIVATE blws_media)
target_compile_options(blws-demo PRIVATE
  $<$<CXX_COMPILER_ID:GNU,Clang>:$<IF:$<BOOL:${BLWS_SANITIZE}>,-O0,-O1>>)
