// Inputs on D2 to D4. An edge counts at once; the chatter that follows it is ignored for a while.
#pragma once

#include <Arduino.h>

enum Input : uint8_t { LICK, PUMP, PHOTODIODE, INPUT_COUNT };

const uint8_t FIRST_INPUT_PIN = 2;
const uint16_t HOLD_OFF_US[INPUT_COUNT] = {5000, 20000, 1000};

static uint8_t inputsHigh = 0, inputsHeld = 0;
static uint32_t changedUs[INPUT_COUNT];

inline uint8_t inputLevels() { return inputsHigh; }

inline uint8_t readInputPins() { return PIND >> FIRST_INPUT_PIN & (_BV(INPUT_COUNT) - 1); }

inline void setUpInputs() {
  // Pulled up, so that an input with nothing on it stays quiet.
  for (uint8_t input = 0; input < INPUT_COUNT; input++) {
    pinMode(FIRST_INPUT_PIN + input, INPUT_PULLUP);
  }
  delayMicroseconds(100);  // a long cable takes a moment to charge
  inputsHigh = readInputPins();
}

inline void updateInputs(uint32_t nowUs) {
  uint8_t changed = readInputPins() ^ inputsHigh;
  for (uint8_t input = 0, bit = 1; input < INPUT_COUNT; input++, bit <<= 1) {
    if (inputsHeld & bit && nowUs - changedUs[input] >= HOLD_OFF_US[input]) inputsHeld &= ~bit;
    if (changed & bit & ~inputsHeld) {
      inputsHigh ^= bit;
      inputsHeld |= bit;
      changedUs[input] = nowUs;
    }
  }
}
