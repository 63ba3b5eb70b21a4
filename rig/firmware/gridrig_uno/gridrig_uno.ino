// The rig's Arduino Uno. It times every pulse itself, so the animal is safe whatever the host does.
// Pins, protocol and limits are described in docs/arduino.md. Nothing here ever waits.

#include <avr/wdt.h>

#include "inputs.h"
#include "outputs.h"
#include "wire.h"

const uint8_t VERSION_MAJOR = 1;  // changes when the host's driver must change too
const uint8_t VERSION_MINOR = 0;
const uint32_t HOST_SILENCE_MS = 400;
const uint16_t SLOWEST_COMMAND_US = 800;

bool opened = false;  // false after a reset, so that a command repeated across it does nothing
uint32_t lastHeardMs = 0;
PulseReply lastReply[OUTPUT_COUNT];  // a repeated command gets the same answer and no pulse
uint16_t reportedLevels = 0;
uint8_t changeCount = 0;  // lets the host count the reports that it missed
uint8_t badFrames = 0;

uint16_t levels() { return outputLevels() | uint16_t(inputLevels()) << 8; }

void reportChanges(uint32_t nowUs) {
  if (levels() == reportedLevels) return;
  reportedLevels = levels();
  changeCount++;
  if (opened) send(Change{'C', changeCount, reportedLevels, nowUs});
}

void greet() { send(Greeting{'G', VERSION_MAJOR, VERSION_MINOR, opened}); }

void setOpened(bool state) {
  stopAllOutputs();
  reportChanges(micros());
  memset(lastReply, 0, sizeof lastReply);
  opened = state;
  greet();
}

void pulse(const PulseCommand &command) {
  PulseReply &reply = lastReply[command.output];
  if (reply.kind == 0 || reply.number != command.number) {
    Started started = startOutput(command.output, command.widthUs, command.toneHz);
    reply = {'A', command.output, command.number, started.result, started.atUs, started.widthUs};
    reportChanges(started.atUs);
  }
  send(reply);
}

// Returns false if the frame is no command.
bool obey(const uint8_t *frame, uint8_t size) {
  const PulseCommand &command = *reinterpret_cast<const PulseCommand *>(frame);
  bool isPulse = frame[0] == 'p' && size == sizeof command && command.output < OUTPUT_COUNT;
  bool isPing = frame[0] == 't' && size == sizeof(Pong);  // padded: as slow as its answer
  if (frame[0] == 'o' && size == 1) setOpened(true);
  else if (frame[0] == 'x' && size == 1) setOpened(false);
  else if (!isPulse && !isPing) return false;
  else if (!opened) greet();
  else if (isPulse) pulse(command);
  else send(Pong{'T', frame[1], changeCount, reportedLevels, micros(), badFrames});
  return true;
}

void setup() {
  MCUSR = 0;
  wdt_enable(WDTO_120MS);  // if the loop ever hangs, a reset releases every output
  setUpOutputs();
  setUpInputs();
  reportedLevels = levels();
  Serial.begin(500000);
  greet();
}

void loop() {
  wdt_reset();
  if (millis() - lastHeardMs > HOST_SILENCE_MS) stopAllOutputs();
  uint32_t nowUs = micros();
  uint32_t nextEndUs = updateOutputs(nowUs);
  updateInputs(nowUs);
  reportChanges(nowUs);
  if (nextEndUs < SLOWEST_COMMAND_US) return;  // the command can wait; the pulse's end cannot

  uint8_t frame[LONGEST_FRAME];
  int8_t size = receive(frame);
  if (size > 0 && obey(frame, size)) lastHeardMs = millis();
  else if (size != 0) badFrames++;
}
