# The usual route of a GNU Radio module: cmake, make, ctest, make install and make uninstall.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

# The Python that has GNU Radio need not be the first on PATH.
if(NOT Python_EXECUTABLE)
  find_program(first_python python3)
  foreach(candidate ${first_python} /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "from gnuradio import gr"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed AND NOT Python_EXECUTABLE)
      set(Python_EXECUTABLE ${candidate} CACHE FILEPATH "The Python to install for")
    endif()
  endforeach()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)

foreach(module gnuradio.gr numpy scipy yaml click zmq tqdm)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import ${module}"
                  RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    message(WARNING "${Python_EXECUTABLE} cannot import ${module}; see docs/install.md")
  endif()
endforeach()

# A folder under the prefix that this Python searches, or else the standard one.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c [=[
import os, site, sys
prefix = os.path.join(os.path.abspath(sys.argv[1]), "")
searched = [*site.getsitepackages(), site.getusersitepackages()]
standard = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((p[len(prefix):] for p in searched if p.startswith(prefix + "lib/")), standard))
]=] ${CMAKE_INSTALL_PREFIX}
  OUTPUT_VARIABLE GBSM_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
if(GR_PYTHON_DIR)
  set(GBSM_PYTHON_DIR ${GR_PYTHON_DIR})
endif()
get_filename_component(installed_python_dir ${GBSM_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
message(STATUS "Installing for ${Python_EXECUTABLE} into ${installed_python_dir}")

install(DIRECTORY python/gbsm DESTINATION ${GBSM_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/gbsm PATTERN __pycache__ EXCLUDE)
configure_file(cmake/gbsm.in ${CMAKE_BINARY_DIR}/gbsm @ONLY)
install(PROGRAMS ${CMAKE_BINARY_DIR}/gbsm DESTINATION bin)

add_custom_target(uninstall
  COMMAND ${CMAKE_COMMAND} -DPYTHON_DIR=${installed_python_dir}
          -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

# ctest installs into the build folder, and runs a flowgraph from there.
enable_testing()
set(stage ${CMAKE_BINARY_DIR}/stage)
add_test(NAME stage COMMAND ${CMAKE_COMMAND} -DSTAGE=${stage} -P ${PROJECT_SOURCE_DIR}/cmake/Stage.cmake)
add_test(NAME blocks COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/tests/qa_installed.py)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)
set_tests_properties(blocks PROPERTIES FIXTURES_REQUIRED staged
                     ENVIRONMENT PYTHONPATH=${stage}${installed_python_dir})
