// Loaded with LD_PRELOAD. While a file named after a fault is in $FAULTS, the process's disk has that fault.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int has(const char *fault) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", getenv("FAULTS"), fault);
  return access(path, F_OK) == 0;
}

static int fail(void) {
  errno = EIO;
  return -1;
}

int fdatasync(int fd) {
  if (has("hang")) fputs("A sync hangs\n", stderr);
  while (has("hang")) usleep(10000);
  return has("sync") ? fail() : syscall(SYS_fdatasync, fd);
}

// LMDB ends a commit by writing its meta page through a descriptor that syncs by itself.
ssize_t pwrite(int fd, const void *bytes, size_t count, off_t at) {
  return has("meta") && (fcntl(fd, F_GETFL) & O_DSYNC) ? fail() : syscall(SYS_pwrite64, fd, bytes, count, at);
}

ssize_t pwrite64(int fd, const void *bytes, size_t count, off_t at) {
  return pwrite(fd, bytes, count, at);
}
