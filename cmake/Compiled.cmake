# blws::compiled and blws::compiled_<type>: the heavy templates as static libraries. They are built
# only for a target that links them, or for the install.
set(BLWS_SCALARS double float complex_double complex_float)
# The sources of a part are compiled as one, which instantiates what they share once and halves the
# time.
set(BLWS_PARTS kernels splits models mask)
set(BLWS_SOURCES_OF_kernels dense sparse)
set(BLWS_SOURCES_OF_splits svd robust_pca stream)
set(BLWS_SOURCES_OF_models completion model refinement clean)
# Loops over the bytes of a mask are left to the compiler.
set(BLWS_VECTORISE $<$<AND:$<CXX_COMPILER_ID:GNU>,$<NOT:$<CONFIG:Debug>>>:-O3>)

function(blws_set_up_objects name)
  target_link_libraries(${name} PRIVATE blws_flags)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  target_compile_options(${name} PRIVATE ${ARGN})
  if(BLWS_SANITIZE)
    # Unoptimised, the tests would take an hour. UBSan's checks inside Eigen would double the build.
    target_compile_options(${name} PRIVATE -O1
      $<$<CXX_COMPILER_ID:Clang>:-fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/cmake/sanitizer_ignore.txt>)
  else()
    # The hot loops are vectorised explicitly, so -O3 adds only compile time.
    target_compile_options(${name} PRIVATE $<$<AND:${BLWS_GNU_LIKE},$<NOT:$<CONFIG:Debug>>>:-O2>)
  endif()
endfunction()

function(blws_add_objects name part)
  set(sources ${part})
  if(DEFINED BLWS_SOURCES_OF_${part})
    set(sources ${BLWS_SOURCES_OF_${part}})
  endif()
  list(TRANSFORM sources REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/cmake/compiled/\\1.cpp")
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  blws_set_up_objects(${name} ${ARGN})
  target_compile_definitions(${name} PRIVATE BLWS_COMPILED_DOUBLE BLWS_COMPILED_FLOAT
                             BLWS_COMPILED_COMPLEX_DOUBLE BLWS_COMPILED_COMPLEX_FLOAT)
endfunction()

add_library(blws_unsanitised INTERFACE)
target_compile_options(blws_unsanitised INTERFACE -fno-sanitize=all)

# blws_add_compiled(SUFFIX FLAGS...) defines blws_compiled_<type><SUFFIX> for each scalar type.
function(blws_add_compiled suffix)
  blws_add_parsed_eigen(library${suffix})
  blws_set_up_objects(blws_eigen_library${suffix} ${ARGN})
  blws_add_objects(blws_settings${suffix} settings ${ARGN})
  blws_reuse_parsed_eigen(blws_settings${suffix} library${suffix})
  foreach(scalar IN LISTS BLWS_SCALARS)
    string(REGEX REPLACE "complex_(.*)" "std::complex<\\1>" type ${scalar})
    string(REPLACE double float single ${scalar})
    string(REPLACE float double wide ${scalar})
    string(TOUPPER ${scalar} capitals)
    # Double precision takes its early steps in single precision, and statistics go the other way.
    set(objects blws_settings blws_kernels_${wide} blws_kernels_${single})
    foreach(part IN LISTS BLWS_PARTS)
      set(name blws_${part}_${scalar}${suffix})
      blws_add_objects(${name} ${part} ${ARGN})
      target_compile_definitions(${name} PRIVATE BLWS_SCALAR=${type})
      if(part STREQUAL models AND NOT scalar MATCHES complex)
        target_compile_definitions(${name} PRIVATE BLWS_REAL_SCALAR)
      endif()
      if(BLWS_SANITIZE AND scalar MATCHES "^(float|complex_double)$")
        # The other two types take every branch between them: real and complex, double and single.
        # These options come after those of blws_flags.
        target_link_libraries(${name} PRIVATE blws_unsanitised)
      elseif(NOT part STREQUAL mask) # GCC would take its optimisation level from that parse.
        blws_reuse_parsed_eigen(${name} library${suffix})
      endif()
      if(part STREQUAL mask)
        target_compile_options(${name} PRIVATE ${BLWS_VECTORISE})
      endif()
      list(APPEND objects blws_${part}_${scalar})
    endforeach()
    if(scalar STREQUAL float) # The background model has no other type.
      blws_add_objects(blws_video${suffix} video ${ARGN})
      target_compile_options(blws_video${suffix} PRIVATE ${BLWS_VECTORISE})
      list(APPEND objects blws_video)
    endif()
    if(scalar STREQUAL double) # A table's blend is in this type, for float too.
      blws_add_objects(blws_blend${suffix} blend ${ARGN})
      blws_reuse_parsed_eigen(blws_blend${suffix} library${suffix})
    endif()
    if(NOT scalar MATCHES complex)
      list(APPEND objects blws_blend)
    endif()
    list(REMOVE_DUPLICATES objects)
    list(TRANSFORM objects REPLACE "(.+)" "$<TARGET_OBJECTS:\\1${suffix}>")

    set(library blws_compiled_${scalar}${suffix})
    add_library(${library} STATIC ${objects})
    target_link_libraries(${library} PUBLIC blws::blws)
    target_compile_definitions(${library} INTERFACE BLWS_COMPILED_${capitals})
    set_target_properties(${library} PROPERTIES OUTPUT_NAME blws_${scalar}${suffix}
      EXPORT_NAME compiled_${scalar} EXCLUDE_FROM_ALL $<NOT:$<BOOL:${BLWS_BUILD_COMPILED}>>)
  endforeach()
endfunction()

# The linker keeps the first copy of a template, and a program's own may be unoptimised.
function(blws_link_first name library)
  target_link_libraries(${name} PRIVATE ${library})
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    target_link_options(${name} PRIVATE LINKER:--whole-archive,$<TARGET_FILE:${library}>,--no-whole-archive)
  endif()
endfunction()

# For this project's own programs and modules.
function(blws_link_compiled name)
  target_link_libraries(${name} PRIVATE blws_flags)
  foreach(scalar IN LISTS ARGN)
    blws_link_first(${name} blws_compiled_${scalar})
  endforeach()
endfunction()

blws_add_compiled("")
add_library(blws_compiled INTERFACE)
add_library(blws::compiled ALIAS blws_compiled)
set_target_properties(blws_compiled PROPERTIES EXPORT_NAME compiled)
set(BLWS_COMPILED_TARGETS blws_compiled)
foreach(scalar IN LISTS BLWS_SCALARS)
  add_library(blws::compiled_${scalar} ALIAS blws_compiled_${scalar})
  target_link_libraries(blws_compiled INTERFACE blws_compiled_${scalar})
  list(APPEND BLWS_COMPILED_TARGETS blws_compiled_${scalar})
endforeach()
