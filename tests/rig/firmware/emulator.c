// An ATmega328P on simavr, stepped from Python. Time is the chip's own cycle count.
#include <stdlib.h>
#include <string.h>

#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

enum { PINB = 0x23, DDRB, PORTB, PIND = 0x29, DDRD, PORTD, CYCLES_PER_BYTE = 320 };
enum { PINS, BYTE };

typedef struct { uint64_t cycle, kind, value; } record_t;

typedef struct {
  avr_t *avr;
  record_t *log;
  size_t logged, room;
  uint64_t next_byte_cycle;
  unsigned driven, inputs;
} uno_t;

static void record(uno_t *uno, int kind, unsigned value) {
  if (uno->logged < uno->room) uno->log[uno->logged++] = (record_t){uno->avr->cycle, kind, value};
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *uno) { record(uno, BYTE, value); }
static void quiet(avr_t *avr, const int level, const char *format, va_list arguments) {}

void uno_set_inputs(uno_t *uno, unsigned port_d) {
  uno->inputs = port_d;
  avr_ioport_external_t outside = {.name = 'D', .mask = 0x1C, .value = port_d};
  avr_ioctl(uno->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &outside);
  uno->avr->data[PIND] = (uno->avr->data[PIND] & ~0x1C) | port_d;
  for (int pin = 2; pin <= 4; pin++)
    avr_raise_irq(avr_io_getirq(uno->avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), port_d >> pin & 1);
}

uno_t *uno_new(const char *elf) {
  elf_firmware_t firmware = {0};
  avr_global_logger_set(quiet);
  if (elf_read_firmware(elf, &firmware)) return NULL;
  uno_t *uno = calloc(1, sizeof *uno);
  uno->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(uno->avr);
  firmware.frequency = 16000000;
  avr_load_firmware(uno->avr, &firmware);
  uint32_t no_sleep_no_echo = 0;
  avr_ioctl(uno->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_sleep_no_echo);
  avr_irq_register_notify(
      avr_io_getirq(uno->avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_byte, uno);
  uno_set_inputs(uno, 0);
  return uno;
}

// Runs to `until`, feeding bytes at the line's speed. Returns how many of them went in.
size_t uno_run(uno_t *uno, uint64_t until, const uint8_t *bytes, size_t count, record_t *log,
               size_t *room) {
  avr_t *avr = uno->avr;
  avr_irq_t *line = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  size_t fed = 0;
  uno->log = log, uno->room = *room, uno->logged = 0;
  while (avr->cycle < until && avr->state == cpu_Running) {
    if (fed < count && avr->cycle >= uno->next_byte_cycle) {
      avr_raise_irq(line, bytes[fed++]);
      uno->next_byte_cycle = avr->cycle + CYCLES_PER_BYTE;
    }
    avr_run(avr);
    // A pin that is not an output reads low, as the pull-down on its driver makes it.
    const uint8_t *io = avr->data;
    unsigned driven = (io[PORTD] & io[DDRD] & 0xFC) | (io[PORTB] & io[DDRB]) << 8;
    if (driven != uno->driven) record(uno, PINS, uno->driven = driven);
  }
  *room = uno->logged;
  return fed;
}

uint64_t uno_cycle(uno_t *uno) { return uno->avr->cycle; }

void uno_reset(uno_t *uno) {
  avr_reset(uno->avr);
  uno_set_inputs(uno, uno->inputs);
}

void uno_poke(uno_t *uno, unsigned address, uint32_t value) {
  memcpy(uno->avr->data + address, &value, sizeof value);
}

// Sends the program into a jump to itself, as a bug or a glitch might.
void uno_hang(uno_t *uno) {
  const unsigned unused = 0x7000;
  memcpy(uno->avr->flash + unused, "\xFF\xCF", 2);
  uno->avr->pc = unused;
}
