# Each way of using blws, tried from a folder outside the checkout.
foreach(way find_package compiled fetched_eigen add_subdirectory fetch_content pkg_config cpack headers)
  if((way MATCHES "find_package|compiled|pkg_config|cpack"
      AND NOT (BLWS_INSTALL AND BLWS_BUILD_COMMAND AND BLWS_BUILD_COMPILED))
     OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    continue()
  endif()
  add_test(NAME package_${way} COMMAND ${CMAKE_COMMAND} -DWAY=${way} -DSOURCE=${PROJECT_SOURCE_DIR}
    -DBUILD=${PROJECT_BINARY_DIR} -DCXX=${CMAKE_CXX_COMPILER} -DEigen3_DIR=${Eigen3_DIR}
    -DNATIVE=${BLWS_NATIVE} -DBLAS=${BLWS_USE_BLAS} -DOPENMP=${BLWS_USE_OPENMP}
    "-DEIGEN=$<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/try.cmake)
endforeach()
if(TEST package_headers)
  set_tests_properties(package_headers PROPERTIES COST 200)  # The longest test starts first.
endif()
