# Cortex-M55 with its vector extension, on Arm's MPS3 board with the AN547 image.
flags: -mcpu=cortex-m55 -mthumb -mfloat-abi=hard
board: mps3-an547
flash_origin: 0x00000000
flash_size: 0x80000
ram_origin: 0x20000000
ram_size: 0x80000
