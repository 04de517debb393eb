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

# On x86-64 the library is built with AVX2 if this machine has it, and for a wheel that must run
# anywhere, both with and without. The package picks one as it is imported.
option(BLWS_PYTHON_PORTABLE "Build the package for processors without AVX2 too" ${CMAKE_CROSSCOMPILING})
if(NOT BLWS_NATIVE AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC)
  set(wide ${BLWS_PYTHON_PORTABLE})
  if(NOT wide)
    include(CheckCXXSourceRuns)
    check_cxx_source_runs("int main() {
      return __builtin_cpu_supports(\"avx2\") && __builtin_cpu_supports(\"fma\") ? 0 : 1; }" BLWS_HAS_AVX2)
    set(wide ${BLWS_HAS_AVX2})
  endif()
endif()

if(BLWS_PYTHON_PORTABLE OR NOT wide)
  blws_add_python_module(_core src/module.cpp)
  blws_link_compiled(_core ${BLWS_SCALARS})
endif()
if(wide)
  set(avx2 -mavx2 -mfma)
  blws_add_compiled(_avx2 ${avx2})
  blws_add_python_module(_core_avx2 src/module.cpp)
  list(TRANSFORM BLWS_SCALARS APPEND _avx2 OUTPUT_VARIABLE wide_scalars)
  blws_link_compiled(_core_avx2 ${wide_scalars})
  target_compile_options(_core_avx2 PRIVATE ${avx2})
  target_compile_definitions(_core_avx2 PRIVATE BLWS_PYTHON_AVX2)
  blws_add_python_module(_processor src/processor.cpp)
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
  if(TARGET blws AND BLWS_BUILD_EXAMPLES)
    add_test(NAME manual COMMAND ${Python_EXECUTABLE} -m pytest -q -rs -p no:cacheprovider
                                 ${PROJECT_SOURCE_DIR}/tests/manual)
    get_filename_component(python_folder ${Python_EXECUTABLE} DIRECTORY)
    set_tests_properties(manual PROPERTIES ENVIRONMENT
      "PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR};BLWS_SHARED_DATA=${BLWS_SHARED_DATA};PATH=${PROJECT_BINARY_DIR}/bin:${python_folder}:$ENV{PATH}")
  endif()
endif()
