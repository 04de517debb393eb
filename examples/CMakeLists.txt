# first.cpp is built as docs/start.md says, by the manual's test.
foreach(name robust_pca split mistakes gaps recommend svd own_loop matrix_free own_backend
             measurements inpainting)
  blws_add_program(example_${name} ${name}.cpp)
  blws_leave_unoptimised(example_${name})
endforeach()
target_link_libraries(example_inpainting PRIVATE blws_media)
blws_add_program(example_camera camera.cpp SCALARS float)
blws_leave_unoptimised(example_camera)
