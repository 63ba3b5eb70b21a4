// Frames on the serial line: zero, COBS(message, CRC-16), zero. Numbers are little-endian.
#pragma once

#include <Arduino.h>
#include <util/crc16.h>

struct PulseCommand {
  char kind;
  uint8_t output;
  uint16_t number;
  uint32_t widthUs;
  uint16_t toneHz;
};

struct PulseReply {
  char kind;
  uint8_t output;
  uint16_t number;
  uint8_t result;
  uint32_t atUs;
  uint32_t widthUs;
};

struct Greeting {
  char kind;
  uint8_t major, minor, opened;
};

struct Change {
  char kind;
  uint8_t changeCount;
  uint16_t levels;
  uint32_t atUs;
};

struct Pong {
  char kind;
  uint8_t number, changeCount;
  uint16_t levels;
  uint32_t atUs;
  uint8_t badFrames;
};

const uint8_t LONGEST_FRAME = 20;
const int8_t BAD_FRAME = -1;

inline uint16_t crc(const uint8_t *bytes, uint8_t size) {
  uint16_t sum = 0xFFFF;
  while (size--) sum = _crc_xmodem_update(sum, *bytes++);
  return sum;
}

// Drops the frame rather than wait for room. The host notices, and asks again.
inline void sendFrame(const void *message, uint8_t size) {
  uint8_t frame[LONGEST_FRAME] = {0};
  if (Serial.availableForWrite() < size + 5) return;
  memcpy(frame + 2, message, size);
  uint16_t sum = crc(frame + 2, size);
  memcpy(frame + 2 + size, &sum, 2);
  // COBS, in place: each zero becomes the distance to the next one.
  for (uint8_t nextZero = size + 4, i = size + 3; i > 0; i--) {
    if (frame[i] != 0) continue;
    frame[i] = nextZero - i;
    nextZero = i;
  }
  Serial.write(frame, size + 5);
}

template <typename Message> void send(const Message &message) {
  static_assert(sizeof message + 5 <= LONGEST_FRAME, "message too long");
  sendFrame(&message, sizeof message);
}

inline int8_t decode(const uint8_t *encoded, uint8_t size, uint8_t *message) {
  if (size < 4 || size > LONGEST_FRAME) return BAD_FRAME;
  uint16_t nextZero = encoded[0];
  for (uint8_t i = 1; i < size; i++) {
    message[i - 1] = i == nextZero ? 0 : encoded[i];
    if (i == nextZero) nextZero += encoded[i];
  }
  uint8_t length = size - 3;
  uint16_t sum = message[length] | uint16_t(message[length + 1]) << 8;
  return nextZero == size && sum == crc(message, length) ? length : BAD_FRAME;
}

// Returns the size of a message that has just been completed, 0 for none, or BAD_FRAME.
// It takes a bounded number of bytes, so a flood cannot hold up the end of a pulse.
inline int8_t receive(uint8_t *message) {
  static uint8_t encoded[LONGEST_FRAME];
  static uint8_t size = 0;
  for (uint8_t taken = 0; taken < LONGEST_FRAME && Serial.available(); taken++) {
    uint8_t next = Serial.read();
    if (next != 0) {
      if (size < LONGEST_FRAME) encoded[size] = next;
      if (size <= LONGEST_FRAME) size++;
    } else if (size > 0) {
      int8_t length = decode(encoded, size, message);
      size = 0;
      return length;
    }
  }
  return 0;
}
