# A first result should not wait, so the demo links only the parts of blws::compiled that it runs.
add_executable(blws-demo main.cpp)
target_compile_definitions(blws-demo PRIVATE BLWS_COMPILED_DOUBLE BLWS_COMPILED_FLOAT)
target_link_libraries(blws-demo PRIVATE blws_media blws_settings blws_kernels_double blws_kernels_float
                      blws_splits_double blws_splits_float blws_video)
target_compile_options(blws-demo PRIVATE $<${BLWS_GNU_LIKE}:-O1>)
