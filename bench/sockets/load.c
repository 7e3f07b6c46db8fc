// load echo|fanout PORT SOCKETS SECONDS: prints how many messages a second came back on loopback.
// Every message is 64 bytes of text, and every byte that comes back is checked. With "echo" each
// socket has one message in flight. With "fanout" the sockets take turns to send, the server passes
// each message to all of them, and 16 are in flight. It is C because Deno cannot read as fast as
// the servers write.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { TEXT = 64, SENT = 6 + TEXT, RECEIVED = 2 + TEXT, IN_FLIGHT = 16, READ = 65536, EVENTS = 1024 };

struct client {
  int fd;
  long bytes;
};

static unsigned char message[SENT] = {0x81, 0x80 | TEXT, 0x5a, 0x11, 0xc3, 0x07};
/** The server's frame over and over, so that any read is a stretch of it. */
static unsigned char expected[READ + RECEIVED];

static void require(int holds, const char *cause) {
  if (holds) return;
  fprintf(stderr, "Cannot measure: %s\n", cause);
  exit(1);
}

static double seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static void speak(struct client *client) {
  require(write(client->fd, message, SENT) == SENT, "a message could not be sent");
}

static int shake_hands(int port, const char *path) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  struct timeval patience = {.tv_sec = 10};
  int fd = socket(AF_INET, SOCK_STREAM, 0), yes = 1;
  require(connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "no connection");
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  dprintf(fd,
          "GET /%s HTTP/1.1\r\nHost: bench\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
          "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n\r\n",
          path);
  char answer[1024] = {0};
  for (int length = 0, count; strstr(answer, "\r\n\r\n") == NULL; length += count) {
    count = read(fd, answer + length, sizeof answer - 1 - length);
    require(count > 0, "the handshake was not answered");
  }
  require(strstr(answer, "HTTP/1.1 101") == answer, "the handshake was refused");
  return fd;
}

/** Reads once, and gives the number of messages that this has completed. */
static long hear(struct client *client) {
  static unsigned char input[READ];
  long count = read(client->fd, input, READ), offset = client->bytes % RECEIVED;
  require(count > 0, "the server closed a socket");
  require(memcmp(input, expected + offset, count) == 0, "the server sent other bytes");
  client->bytes += count;
  return (offset + count) / RECEIVED;
}

int main(int argc, char **argv) {
  require(argc == 5, "expected echo|fanout PORT SOCKETS SECONDS");
  int echoes = strcmp(argv[1], "echo") == 0, sockets = atoi(argv[3]), queue = epoll_create1(0);
  for (int i = 0; i < TEXT; i++) message[6 + i] = ('A' + i % 26) ^ message[2 + i % 4];
  for (size_t i = 0; i < sizeof expected; i++) {
    int at = i % RECEIVED;
    expected[i] = at == 0 ? 0x81 : at == 1 ? TEXT : 'A' + (at - 2) % 26;
  }
  struct client *clients = calloc(sockets, sizeof *clients);
  for (struct client *client = clients; client < clients + sockets; client++) {
    client->fd = shake_hands(atoi(argv[2]), argv[1]);
    struct epoll_event interest = {.events = EPOLLIN, .data.ptr = client};
    epoll_ctl(queue, EPOLL_CTL_ADD, client->fd, &interest);
  }
  // A server may add the last socket to its room after it has answered.
  usleep(200 * 1000);

  long spoken = 0, heard = 0;
  double start = seconds(), duration = atof(argv[4]);
  for (int i = 0; echoes && i < sockets; i++) speak(clients + i);
  while (seconds() - start < duration) {
    while (!echoes && spoken < heard / sockets + IN_FLIGHT) speak(clients + spoken++ % sockets);
    struct epoll_event events[EVENTS];
    int ready = epoll_wait(queue, events, EVENTS, 100);
    for (int i = 0; i < ready; i++) {
      long messages = hear(events[i].data.ptr);
      heard += messages;
      if (echoes && messages > 0) speak(events[i].data.ptr);
    }
  }
  printf("%.0f\n", heard / (seconds() - start));
}
