/* epoll, eventfd, timerfd, socket pairs and FIFOs, with their errors. */
#include "show.h"
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

static char buffer[1 << 20];
static struct epoll_event found[4];
static uint64_t count;
static int ends[2], value;

static int watch(int epoll, int operation, int file, unsigned events)
{
    return epoll_ctl(epoll, operation, file, &(struct epoll_event){events, {.u64 = 0xfedcba9876543210}});
}

static int events_of(int file)
{
    struct pollfd entry = {file, POLLIN | POLLOUT | POLLRDHUP};
    return poll(&entry, 1, 0) < 0 ? -1 : entry.revents;
}

static int ready(int epoll) { return epoll_wait(epoll, found, 4, 0) > 0 ? found[0].events : 0; }

static void epolls(void)
{
    int epoll = epoll_create1(0), outer = epoll_create1(0);
    pipe(ends);
    SHOW(watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN));
    SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN));
    SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN));
    SHOW(watch(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN));
    SHOW(watch(ends[1], EPOLL_CTL_ADD, ends[0], EPOLLIN));
    SHOW(watch(epoll, EPOLL_CTL_ADD, creat("plain", 0666), EPOLLIN));
    SHOW(watch(outer, EPOLL_CTL_ADD, epoll, EPOLLIN));
    SHOW(watch(epoll, EPOLL_CTL_ADD, outer, EPOLLIN));
    SHOW(epoll_wait(epoll, found, 0, 0));
    SHOW(epoll_wait(outer, found, 1, 2));
    unsigned modes[] = {0, EPOLLET, EPOLLONESHOT};
    for (int i = 0; i < 3; i++) {
        SHOW(watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | modes[i]));
        write(ends[1], "ab", 2);
        SHOW(ready(outer));
        SHOW(ready(epoll));
        SHOW(found[0].data.u64);
        SHOW(ready(epoll));
        SHOW(read(ends[0], buffer, 1), ready(epoll));
        SHOW(write(ends[1], "c", 1), ready(epoll));
        SHOW(read(ends[0], buffer, 9), ready(epoll));
    }
    watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | EPOLLET);
    if (fork() == 0)
        usleep(2000), _exit(0);
    close(ends[1]);
    SHOW(epoll_wait(outer, found, 4, -1));
    SHOW(ready(epoll));
    wait(NULL);
    watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN);
    int copy = dup(ends[0]);
    SHOW(close(ends[0]), ready(epoll));
    SHOW(close(copy), ready(epoll));
}

static void counters(void)
{
    int file = eventfd(3, EFD_NONBLOCK), semaphore = eventfd(2, EFD_SEMAPHORE);
    SHOW(read(file, &count, 4));
    SHOW(eventfd_write(file, 4));
    SHOW(read(file, &count, 8), count);
    SHOW(read(file, &count, 8));
    SHOW(eventfd_write(file, -1));
    SHOW(eventfd_write(file, -2));
    SHOW(events_of(file));
    SHOW(eventfd_write(file, 1));
    SHOW(read(semaphore, &count, 8), count);

    int timer = timerfd_create(CLOCK_MONOTONIC, 0), epoll = epoll_create(1);
    struct itimerspec old;
    SHOW(timerfd_gettime(file, &old));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{7}, {100}}, NULL));
    SHOW(events_of(timer));
    SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{0}, {0, 2000000}}, &old));
    SHOW(old.it_interval.tv_sec == 7 && old.it_value.tv_sec > 50);
    SHOW(read(timer, &count, 8), count);
    watch(epoll, EPOLL_CTL_ADD, timer, EPOLLIN | EPOLLET);
    timerfd_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, NULL);
    for (int i = 0; i < 2; i++)
        SHOW(epoll_wait(epoll, found, 4, -1), read(timer, &count, 8));
    SHOW(timerfd_settime(timer, TFD_TIMER_ABSTIME, &(struct itimerspec){{0}, {0, 1}}, NULL));
    SHOW(read(timer, &count, 8), count);
}

static void pass_descriptor(void)
{
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(int))];
    } control = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct msghdr message = {NULL, 0, &(struct iovec){buffer, 2}, 1, &control, sizeof control};
    int *passed = (int *)CMSG_DATA(&control.header);
    *passed = 999;
    SHOW(sendmsg(ends[0], &message, 0));
    *passed = eventfd(42, 0);
    SHOW(sendmsg(ends[0], &message, 0));
    close(*passed);
    message.msg_iov->iov_len = 1;
    SHOW(recvmsg(ends[1], &message, 0));
    SHOW(message.msg_flags);
    SHOW(message.msg_controllen);
    SHOW(read(*passed, &count, 8), count);
    SHOW(recv(ends[1], buffer, 9, MSG_DONTWAIT));
}

static void sockets(int type)
{
    socklen_t length = sizeof value;
    SHOW(socketpair(AF_UNIX, type, 0, ends));
    SHOW(getsockopt(ends[0], SOL_SOCKET, SO_TYPE, &value, &length), value);
    SHOW(getsockname(ends[0], (struct sockaddr *)buffer, &length), length);
    SHOW(write(ends[0], "one", 3), send(ends[0], "three", 5, 0));
    SHOW(ioctl(ends[1], FIONREAD, &value), value);
    SHOW(recv(ends[1], buffer, 4, MSG_PEEK));
    SHOW(recv(ends[1], buffer, 2, 0));
    SHOW(read(ends[1], buffer, 99));
    SHOW(buffer[0]);
    pass_descriptor();
    setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1000}, sizeof(struct timeval));
    SHOW(read(ends[1], buffer, 1));
    setsockopt(ends[1], SOL_SOCKET, SO_SNDBUF, &(int){100000}, sizeof(int));
    if (fork() == 0)
        _exit(write(ends[1], buffer, sizeof buffer) < 0 ? errno : 0);
    if (type == SOCK_STREAM)
        SHOW(recv(ends[0], buffer, sizeof buffer, MSG_WAITALL));
    SHOW(wait(&value), value);
    SHOW(shutdown(ends[0], SHUT_WR));
    SHOW(events_of(ends[1]));
    SHOW(recv(ends[1], buffer, 1, MSG_DONTWAIT));
    SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
    SHOW(write(ends[1], "unread", 6));
    close(ends[0]);
    SHOW(events_of(ends[1]));
    SHOW(recv(ends[1], buffer, 1, MSG_DONTWAIT));
    SHOW(send(ends[1], "x", 1, MSG_NOSIGNAL));
}

static void fifos(void)
{
    struct stat status;
    SHOW(mkfifo("fifo", 0600));
    SHOW(mkfifo("fifo", 0600));
    SHOW(stat("fifo", &status), status.st_mode);
    SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
    int file = open("fifo", O_RDONLY | O_NONBLOCK);
    SHOW(events_of(file));
    SHOW(read(file, buffer, 1));
    close(file);
    if (fork() == 0)
        _exit(write(open("fifo", O_WRONLY | O_TRUNC), "through", 7));
    file = open("fifo", O_RDONLY);
    SHOW(unlink("fifo"));
    SHOW(fstat(file, &status), status.st_mode);
    SHOW(read(file, buffer, 99));
    SHOW(read(file, buffer, 99));
    SHOW(events_of(file));
    SHOW(lseek(file, 0, SEEK_SET));
    SHOW(fcntl(file, F_SETPIPE_SZ, 5000));
    wait(NULL), close(file);
    SHOW(fstat(creat("next", 0600), &status), status.st_mode);
}

int main(int argc, char **argv)
{
    if (argc > 1 && chdir(argv[1]) != 0)
        return 1;
    epolls();
    counters();
    sockets(SOCK_STREAM);
    sockets(SOCK_DGRAM);
    sockets(SOCK_SEQPACKET);
    fifos();
}
