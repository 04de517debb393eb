include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/blws)

install(DIRECTORY include/blws DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(TARGETS blws_headers EXPORT blws_targets)
if(BLWS_USE_MPI)
  install(TARGETS blws_mpi EXPORT blws_targets)
endif()
install(EXPORT blws_targets NAMESPACE blws:: FILE blwsTargets.cmake DESTINATION ${config_dir})

configure_package_config_file(cmake/blwsConfig.cmake.in blwsConfig.cmake
                              INSTALL_DESTINATION ${config_dir})
write_basic_package_version_file(blwsConfigVersion.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/blwsConfig.cmake ${PROJECT_BINARY_DIR}/blwsConfigVersion.cmake
        DESTINATION ${config_dir})

# The .pc file finds the headers from its own place, so an install can be moved.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/blws.pc.in blws.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/blws.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  include(CPack)
endif()
