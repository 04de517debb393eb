# The package is put together in python/blws of the build folder, where the tests import it.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module
             ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)
if(SKBUILD_SABI_COMPONENT)
  set(abi STABLE_ABI)
endif()
set(package ${CMAKE_CURRENT_BINARY_DIR}/blws)

function(blws_add_python_module name source)
  nanobind_add_module(${name} ${abi} NOMINSIZE NB_SUPPRESS_WARNINGS ${source})
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  # The hot code is in blws::compiled.
  target_compile_options(${name} PRIVATE $<${BLWS_GNU_LIKE}:-O0>)
  if(SKBUILD)
    install(TARGETS ${name} LIBRARY DESTINATION blws)
  endif()
endfunction()

blws_add_python_module(_core src/module.cpp)
blws_link_compiled(_core ${BLWS_SCALARS})

# A portable build holds the library twice, and the package picks one as it is imported.
if(NOT BLWS_NATIVE AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC)
  set(avx2 -mavx2 -mfma)
  blws_add_compiled(_avx2 ${avx2})
  blws_add_python_module(_core_avx2 src/module.cpp)
  list(TRANSFORM BLWS_SCALARS APPEND _avx2 OUTPUT_VARIABLE wide_scalars)
  blws_link_compiled(_core_avx2 ${wide_scalars})
  target_compile_options(_core_avx2 PRIVATE ${avx2})
  target_compile_definitions(_core_avx2 PRIVATE BLWS_PYTHON_AVX2)
  blws_add_python_module(_processor src/processor.cpp)
  # Few machines still need the first copy, and everybody waits for it to compile.
  set(fallback blws_eigen_library blws_settings blws_video blws_blend)
  foreach(scalar IN LISTS BLWS_SCALARS)
    foreach(part IN LISTS BLWS_PARTS)
      list(APPEND fallback blws_${part}_${scalar})
    endforeach()
  endforeach()
  foreach(objects IN LISTS fallback)
    target_compile_options(${objects} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-O1>)
  endforeach()
endif()

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} blws/*.py blws/*.pyi)
foreach(source IN LISTS sources)
  configure_file(${source} ${source} COPYONLY)
endforeach()

if(BLWS_BUILD_TESTS)
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -m pytest -q -rs -p no:cacheprovider
                               ${CMAKE_CURRENT_SOURCE_DIR}/tests)
  set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR})
  if(TARGET blws)
    set_property(TEST python APPEND PROPERTY ENVIRONMENT BLWS_COMMAND=$<TARGET_FILE:blws>)
  endif()
endif()
