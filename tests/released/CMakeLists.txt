# Programs written against the releases 0cc963f and 3eb5f3b. Never edit one to make it pass.
foreach(name names names_3eb5f3b)
  blws_add_program(released_${name} ${name}.cpp)
  blws_leave_unoptimised(released_${name})
  add_test(NAME released_${name} COMMAND released_${name} ${CMAKE_CURRENT_BINARY_DIR}/scratch)
  set_tests_properties(released_${name} PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
  # It lists the released fields of aggregates in order, and later ones are left to their defaults.
  target_compile_options(released_${name} PRIVATE $<${BLWS_GNU_LIKE}:-Wno-missing-field-initializers>)
endforeach()
if(BLWS_USE_MPI)
  target_link_libraries(released_names PRIVATE blws::mpi)
  target_compile_definitions(released_names PRIVATE WITH_MPI)
endif()
