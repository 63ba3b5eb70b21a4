// Pulses, each capped in length and in the share of time that its output may be on.
#pragma once

#include <Arduino.h>

enum Output : uint8_t { VALVE, PUFF_LEFT, PUFF_RIGHT, TONE, TTL, SYNC, OUTPUT_COUNT };
enum Result : uint8_t { DONE, CAPPED, BUSY, OVER_DUTY, SKIPPED };

struct Wiring {
  volatile uint8_t *port;
  uint8_t mask;
  uint16_t longestMs;
  uint16_t burstMs;  // this much on-time may be spent at once...
  uint8_t restRatio;  // ...and is earned back at 1 ms in every restRatio ms
};

// D13 is left alone: the bootloader blinks it.
const Wiring WIRING[OUTPUT_COUNT] = {
    {&PORTD, _BV(5), 500, 2000, 4},           // D5 valve
    {&PORTD, _BV(6), 500, 1000, 10},          // D6 left air puff
    {&PORTD, _BV(7), 500, 1000, 10},          // D7 right air puff
    {&PORTB, _BV(1), 5000, 10000, 2},         // D9 tone, toggled by timer 1
    {&PORTB, _BV(0), 1000, 2000, 2},          // D8 TTL
    {&PORTB, _BV(2) | _BV(3), 500, 2000, 2},  // D10 sync line and D11 LED, in one write
};
const uint16_t LOWEST_TONE_HZ = 200, HIGHEST_TONE_HZ = 40000;

struct Started {
  Result result;
  uint32_t atUs, widthUs;
};

static uint8_t outputsOn = 0;
static uint32_t startedUs[OUTPUT_COUNT], lengthUs[OUTPUT_COUNT];
static uint32_t restOwedUs[OUTPUT_COUNT];

inline uint8_t outputLevels() { return outputsOn; }

inline void setUpOutputs() {
  for (uint8_t pin = 5; pin <= 11; pin++) pinMode(pin, OUTPUT);
  TCCR1A = TCCR1B = 0;
}

inline void stopOutput(uint8_t output) {
  if (output == TONE) TCCR1A = TCCR1B = 0;
  *WIRING[output].port &= ~WIRING[output].mask;
  outputsOn &= ~_BV(output);
}

inline void stopAllOutputs() {
  for (uint8_t output = 0; outputsOn; output++) stopOutput(output);
}

inline void startTone(uint16_t toneHz) {
  TCCR1A = _BV(COM1A0);
  TCCR1B = _BV(WGM12);
  OCR1A = (F_CPU / 2 + toneHz / 2) / toneHz - 1;
  TCNT1 = 0;
  TCCR1B |= _BV(CS10);
}

inline Started startOutput(uint8_t output, uint32_t askedUs, uint16_t toneHz) {
  const Wiring &wiring = WIRING[output];
  uint32_t widthUs = min(askedUs, wiring.longestMs * 1000UL);
  uint32_t owedUs = restOwedUs[output] + widthUs * wiring.restRatio;
  bool badTone = output == TONE && (toneHz < LOWEST_TONE_HZ || toneHz > HIGHEST_TONE_HZ);
  if (widthUs == 0 || badTone) return {SKIPPED, micros(), 0};
  if (outputsOn & _BV(output)) return {BUSY, micros(), 0};
  if (owedUs > wiring.burstMs * 1000UL * wiring.restRatio) return {OVER_DUTY, micros(), 0};

  if (output == TONE) startTone(toneHz);
  else *wiring.port |= wiring.mask;
  startedUs[output] = micros();
  lengthUs[output] = widthUs;
  restOwedUs[output] = owedUs;
  outputsOn |= _BV(output);
  return {widthUs < askedUs ? CAPPED : DONE, startedUs[output], widthUs};
}

// Returns how soon the next pulse ends. Times are only ever subtracted, so micros() may wrap.
inline uint32_t updateOutputs(uint32_t nowUs) {
  static uint32_t previousUs = 0;
  uint32_t elapsedUs = nowUs - previousUs, nextEndUs = UINT32_MAX;
  previousUs = nowUs;
  for (uint8_t output = 0, bit = 1; output < OUTPUT_COUNT; output++, bit <<= 1) {
    restOwedUs[output] -= min(restOwedUs[output], elapsedUs);
    if (!(outputsOn & bit)) continue;
    uint32_t onUs = nowUs - startedUs[output];
    if (onUs >= lengthUs[output]) stopOutput(output);
    else nextEndUs = min(nextEndUs, lengthUs[output] - onUs);
  }
  return nextEndUs;
}
