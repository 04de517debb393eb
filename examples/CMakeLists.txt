foreach(name robust_pca completion matrix_free own_backend own_loop measurements inpainting)
  blws_add_program(example_${name} ${name}.cpp)
  # The hot code is in instances/.
  target_compile_options(example_${name} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endforeach()
target_link_libraries(example_inpainting PRIVATE blws_media)
