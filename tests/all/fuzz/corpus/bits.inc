  zero : -> Bit
  one : -> Bit
