# Cortex-M7 with the single-precision unit, on Arm's MPS2 board with the AN500 image.
flags: -mcpu=cortex-m7 -mthumb -mfloat-abi=hard -mfpu=fpv5-sp-d16
board: mps2-an500
flash_origin: 0x00000000
flash_size: 0x400000
ram_origin: 0x20000000
ram_size: 0x400000
