# Each way of using blws, tried from a folder outside the checkout.
foreach(way find_package compiled fetched_eigen add_subdirectory fetch_content pkg_config cpack layers no_adjoint)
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

# Every header compiles alone. As steps of the build, these run again only for what has changed.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
     ${PROJECT_SOURCE_DIR}/include/*.hpp)
if(NOT BLWS_USE_MPI)
  list(FILTER headers EXCLUDE REGEX /mpi/)
endif()
if(NOT BLWS_SANITIZE)
  include(include_chains.cmake)
  blws_include_chains(last_headers ${headers})
  blws_add_parsed_eigen(alone)
  add_library(blws_headers_alone OBJECT)
  add_library(blws_mpi_headers_alone OBJECT ${PROJECT_BINARY_DIR}/empty.cpp)
  foreach(header IN LISTS last_headers)
    file(CONFIGURE OUTPUT alone/${header}.cpp CONTENT "${chain_${header}}")
    string(REGEX MATCH mpi/ folder ${header})
    string(REPLACE / _ folder "${folder}")
    target_sources(blws_${folder}headers_alone PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/alone/${header}.cpp)
  endforeach()
  blws_reuse_parsed_eigen(blws_headers_alone alone)
  foreach(target blws_eigen_alone blws_headers_alone blws_mpi_headers_alone)
    target_link_libraries(${target} PRIVATE blws_flags)
    target_compile_options(${target} PRIVATE $<${BLWS_GNU_LIKE}:-O0>)
    set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endforeach()
  if(BLWS_USE_MPI)
    target_link_libraries(blws_mpi_headers_alone PRIVATE blws::mpi)
  endif()
endif()
