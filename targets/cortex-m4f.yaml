# Cortex-M4 with its floating-point unit, on Arm's MPS2 board with the AN386 image.
flags: -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16
board: mps2-an386
flash_origin: 0x00000000
flash_size: 0x400000
ram_origin: 0x20000000
ram_size: 0x400000
cortex_m4_timings: true
