/* Preloaded into a program, this sets its wall clock a day ahead while the file named by
   CLOCK_AHEAD_WHILE exists, and two days back once it does not. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    int status = syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME)
        now->tv_sec += access(getenv("CLOCK_AHEAD_WHILE"), F_OK) ? -2 * 86400 : 86400;
    return status;
}
