// A stand-in for NVIDIA's driver, libcuda. It poses as an H100, accepts PTX, and runs none of it.
//
// It holds each launch and each allocation to the card's limits, and prints its counts as the process ends.
// These variables change it:
//   STAND_IN_MEMORY_GIB   the card's memory, in place of 80 GiB
//   STAND_IN_FAIL_AFTER   after this many launches it fails one call, on which CubeCL's device thread panics

#include <cuda.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  MOST_THREADS = 1024,
  MOST_THREADS_IN_Z = 64,
  MOST_BLOCKS_IN_Y_OR_Z = 65535,
  MOST_SHARED_BYTES = 232448,
  MOST_ALLOCATIONS = 1000000,
};

static const size_t MIB = 1048576;
// Each allocation starts at its number times this, so that its address tells its size.
static const CUdeviceptr ALLOCATION_SPACING = MIB * MIB;

static size_t allocation_sizes[MOST_ALLOCATIONS];
static size_t allocations, held_bytes, peak_bytes;
static long kernels, launches, refusals;
// Handles need only differ from null.
static char handle;

static long setting(const char *name, long usual) {
  const char *text = getenv(name);
  return text ? strtol(text, NULL, 10) : usual;
}

static size_t card_bytes(void) { return (size_t)setting("STAND_IN_MEMORY_GIB", 80) * 1024 * MIB; }

static CUresult refuse(CUresult error) {
  refusals++;
  return error;
}

__attribute__((destructor)) static void print_counts(void) {
  if (launches > 0) {
    fprintf(stderr, "stand-in driver: kernels=%ld launches=%ld peak_mib=%zu refusals=%ld\n", kernels, launches,
            peak_bytes / MIB, refusals);
  }
}

// The device

CUresult cuInit(unsigned flags) { return CUDA_SUCCESS; }

CUresult cuDriverGetVersion(int *version) {
  *version = CUDA_VERSION;
  return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult error, const char **name) {
  *name = "STAND_IN_ERROR";
  return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char **text) {
  *text = "the stand-in driver refused the call";
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
  *count = 1;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int index) {
  *device = index;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
  snprintf(name, (size_t)length, "NVIDIA H100 (stand-in)");
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetPCIBusId(char *id, int length, CUdevice device) { return CUDA_ERROR_NOT_SUPPORTED; }

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
  *bytes = card_bytes();
  return CUDA_SUCCESS;
}

static int attribute_value(CUdevice_attribute attribute) {
  switch (attribute) {
  case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
    return 9;
  case CU_DEVICE_ATTRIBUTE_WARP_SIZE:
    return 32;
  case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT:
    return 132;
  case CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN:
    return MOST_SHARED_BYTES;
  case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK:
  case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_X:
  case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Y:
    return MOST_THREADS;
  case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Z:
    return MOST_THREADS_IN_Z;
  case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_X:
    return INT32_MAX;
  case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Y:
  case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Z:
    return MOST_BLOCKS_IN_Y_OR_Z;
  case CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED:
    return 1;
  default:
    return 0;
  }
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  *value = attribute_value(attribute);
  return CUDA_SUCCESS;
}

// Contexts, streams and events

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  *context = (CUcontext)&handle;
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  static int has_failed;
  long fail_after = setting("STAND_IN_FAIL_AFTER", 0);
  if (fail_after > 0 && launches >= fail_after && !has_failed) {
    has_failed = 1;
    return refuse(CUDA_ERROR_UNKNOWN);
  }
  return CUDA_SUCCESS;
}

CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
  *stream = (CUstream)&handle;
  return CUDA_SUCCESS;
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
  *event = (CUevent)&handle;
  return CUDA_SUCCESS;
}

CUresult cuStreamSynchronize(CUstream stream) { return CUDA_SUCCESS; }
CUresult cuStreamWaitEvent(CUstream stream, CUevent event, unsigned flags) { return CUDA_SUCCESS; }
CUresult cuEventRecord(CUevent event, CUstream stream) { return CUDA_SUCCESS; }
CUresult cuEventSynchronize(CUevent event) { return CUDA_SUCCESS; }
CUresult cuEventQuery(CUevent event) { return CUDA_SUCCESS; }
CUresult cuEventDestroy(CUevent event) { return CUDA_SUCCESS; }

// Memory

CUresult cuMemAlloc(CUdeviceptr *address, size_t bytes) {
  if (held_bytes + bytes > card_bytes() || allocations + 1 == MOST_ALLOCATIONS) {
    return refuse(CUDA_ERROR_OUT_OF_MEMORY);
  }
  allocation_sizes[++allocations] = bytes;
  held_bytes += bytes;
  peak_bytes = held_bytes > peak_bytes ? held_bytes : peak_bytes;
  *address = allocations * ALLOCATION_SPACING;
  return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
  held_bytes -= allocation_sizes[address / ALLOCATION_SPACING];
  return CUDA_SUCCESS;
}

CUresult cuMemAllocAsync(CUdeviceptr *address, size_t bytes, CUstream stream) { return cuMemAlloc(address, bytes); }
CUresult cuMemFreeAsync(CUdeviceptr address, CUstream stream) { return cuMemFree(address); }

CUresult cuMemAllocHost(void **address, size_t bytes) {
  const size_t page = 4096;
  *address = aligned_alloc(page, (bytes / page + 1) * page);
  return *address ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult cuMemFreeHost(void *address) {
  free(address);
  return CUDA_SUCCESS;
}

// Every read gives zeros, except that two floats are the 2 and 2 by which dabs knows that a device answers.
static void answer(void *host, size_t bytes) {
  const float twos[] = {2, 2};
  if (bytes == sizeof twos) {
    memcpy(host, twos, bytes);
  } else {
    memset(host, 0, bytes);
  }
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) { return CUDA_SUCCESS; }
CUresult cuMemcpyDtoDAsync(CUdeviceptr to, CUdeviceptr from, size_t bytes, CUstream stream) { return CUDA_SUCCESS; }

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t bytes, CUstream stream) {
  answer(to, bytes);
  return CUDA_SUCCESS;
}

CUresult cuMemcpy2DAsync(const CUDA_MEMCPY2D *copy, CUstream stream) {
  if (copy->dstMemoryType == CU_MEMORYTYPE_HOST) {
    answer(copy->dstHost, copy->WidthInBytes * copy->Height);
  }
  return CUDA_SUCCESS;
}

// Kernels

CUresult cuModuleLoadData(CUmodule *module, const void *ptx) {
  if (!strstr(ptx, ".entry")) {
    return refuse(CUDA_ERROR_INVALID_PTX);
  }
  kernels++;
  *module = (CUmodule)&handle;
  return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  *function = (CUfunction)&handle;
  return CUDA_SUCCESS;
}

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute attribute, int value) { return CUDA_SUCCESS; }

CUresult cuLaunchKernel(CUfunction function, unsigned blocks_x, unsigned blocks_y, unsigned blocks_z,
                        unsigned threads_x, unsigned threads_y, unsigned threads_z, unsigned shared_bytes,
                        CUstream stream, void **arguments, void **extra) {
  launches++;
  size_t threads = (size_t)threads_x * threads_y * threads_z;
  int blocks_fit = blocks_x > 0 && blocks_x <= INT32_MAX && blocks_y > 0 && blocks_y <= MOST_BLOCKS_IN_Y_OR_Z &&
                   blocks_z > 0 && blocks_z <= MOST_BLOCKS_IN_Y_OR_Z;
  int threads_fit = threads > 0 && threads <= MOST_THREADS && threads_z <= MOST_THREADS_IN_Z;
  return blocks_fit && threads_fit && shared_bytes <= MOST_SHARED_BYTES ? CUDA_SUCCESS
                                                                        : refuse(CUDA_ERROR_INVALID_VALUE);
}
