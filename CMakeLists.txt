cmake_minimum_required(VERSION 3.18)
project(gr-gbsm LANGUAGES NONE)

if(SKBUILD)
  # pip is building a wheel, and copies python/gbsm by itself.
  set(GBSM_PYTHON_DIR .)
else()
  include(cmake/Standalone.cmake)
endif()

# gnuradio.gbsm joins GNU Radio's own package, which looks along sys.path for more of itself. An
# editable install therefore gets a path entry: an import hook would hide the real `gnuradio`.
if(SKBUILD_STATE STREQUAL "editable")
  file(WRITE ${CMAKE_BINARY_DIR}/gr_gbsm_blocks.pth "${PROJECT_SOURCE_DIR}/gr-gbsm\n")
  install(FILES ${CMAKE_BINARY_DIR}/gr_gbsm_blocks.pth DESTINATION .)
else()
  install(DIRECTORY gr-gbsm/gnuradio/gbsm DESTINATION ${GBSM_PYTHON_DIR}/gnuradio
          PATTERN __pycache__ EXCLUDE)
  # For `gbsm install-blocks`.
  install(DIRECTORY grc DESTINATION ${GBSM_PYTHON_DIR}/gbsm)
endif()

# The kernel is optional. Without it the package runs on its NumPy engine, and tells the user the
# reason that is recorded here.
include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  find_package(Python COMPONENTS Interpreter Development.Module)
  if(Python_Development.Module_FOUND)
    find_package(pybind11 CONFIG)
  endif()
endif()

if(NOT CMAKE_CXX_COMPILER)
  set(missing "no C++ compiler was found (Debian package g++)")
elseif(NOT Python_Development.Module_FOUND)
  set(missing "Python's headers were not found (Debian package python3-dev)")
elseif(NOT pybind11_FOUND)
  set(missing "pybind11 was not found (Debian package pybind11-dev)")
endif()

if(missing)
  message(WARNING "The native engine will not be built: ${missing}")
  file(WRITE ${CMAKE_BINARY_DIR}/kernel_missing.txt "${missing}")
  install(FILES ${CMAKE_BINARY_DIR}/kernel_missing.txt DESTINATION ${GBSM_PYTHON_DIR}/gbsm/engine)
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra)

option(GBSM_SANITIZE "Build the kernel with the address and undefined-behaviour sanitizers" OFF)
if(GBSM_SANITIZE)
  add_compile_options(-g -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

pybind11_add_module(_kernel NO_EXTRAS
  lib/bindings.cpp lib/convolver.cpp lib/delay_line.cpp lib/dispatch.cpp lib/fft.cpp
  lib/filter.cpp lib/filter_bank.cpp lib/noise.cpp lib/scheduler.cpp lib/snapshot.cpp lib/taps.cpp
  lib/thread_pool.cpp)
find_package(Threads REQUIRED)
target_link_libraries(_kernel PRIVATE Threads::Threads)

# The inner loops are compiled once for each instruction set. dispatch.cpp picks one at run time.
function(add_loops name)
  add_library(loops_${name} OBJECT lib/loops.cpp)
  target_compile_definitions(loops_${name} PRIVATE GBSM_LOOPS=${name}_loops GBSM_NAME="${name}")
  target_compile_options(loops_${name} PRIVATE -O3 -fopenmp-simd -ffp-contract=fast
                         -fno-math-errno ${ARGN})
  target_link_libraries(_kernel PRIVATE loops_${name})
endfunction()

add_loops(generic)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_loops(avx2 -mavx2 -mfma)
  add_loops(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
  target_compile_definitions(_kernel PRIVATE GBSM_X86)
endif()

install(TARGETS _kernel DESTINATION ${GBSM_PYTHON_DIR}/gbsm/engine)
