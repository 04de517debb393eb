# The heavy templates, compiled once for each layer and scalar type, for this project's programs.
add_library(blws_instances STATIC)
target_link_libraries(blws_instances PUBLIC blws_flags)
target_include_directories(blws_instances PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/include)
target_compile_definitions(blws_instances PUBLIC BLWS_EXTERN_TEMPLATES)

foreach(layer kernel svd solver)
  string(TOUPPER ${layer} LAYER)
  foreach(scalar float double std::complex<float> std::complex<double>)
    string(MAKE_C_IDENTIFIER ${scalar} suffix)
    configure_file(instance.cpp.in ${layer}_${suffix}.cpp @ONLY)
    target_sources(blws_instances PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${layer}_${suffix}.cpp)
  endforeach()
endforeach()
