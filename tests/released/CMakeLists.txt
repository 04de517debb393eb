# Programs written against the releases 0cc963f, 3eb5f3b and d9af4a5. Never edit one to make it pass.
set(arguments_of_checkpoints ${CMAKE_CURRENT_SOURCE_DIR}/stored/programs)
foreach(name names names_3eb5f3b names_d9af4a5 checkpoints)
  blws_add_program(released_${name} ${name}.cpp SCALARS double float)
  blws_leave_unoptimised(released_${name})
  add_test(NAME released_${name} COMMAND released_${name} ${arguments_of_${name}}
                                         ${CMAKE_CURRENT_BINARY_DIR}/scratch_${name})
  set_tests_properties(released_${name} PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
  # It lists the released fields of aggregates in order, and later ones are left to their defaults.
  target_compile_options(released_${name} PRIVATE $<${BLWS_GNU_LIKE}:-Wno-missing-field-initializers>)
endforeach()
if(BLWS_USE_MPI)
  target_link_libraries(released_names PRIVATE blws::mpi)
  target_compile_definitions(released_names PRIVATE WITH_MPI)
endif()
