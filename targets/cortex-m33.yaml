# Cortex-M33, on Arm's MPS2 board with the AN505 image, which starts in secure memory.
flags: -mcpu=cortex-m33 -mthumb -mfloat-abi=hard -mfpu=fpv5-sp-d16
board: mps2-an505
flash_origin: 0x10000000
flash_size: 0x400000
ram_origin: 0x38000000
ram_size: 0x200000
