!> Counter-based random numbers: Threefry-4x32-20 (Salmon et al. 2011).
module warmrain_random
  use warmrain_kinds, only: dp, i8
  implicit none
  private
  public :: threefry, uniform_numbers

  !> The mask of a 32-bit word. Each word is stored in a 64-bit integer, so that no sum overflows.
  integer(i8), parameter :: word_mask = maskr(32, i8)

contains

  !> Four independent numbers in (0, 1) that depend on the three arguments alone.
  pure function uniform_numbers(seed, cell, step) result(u)
    integer(i8), intent(in) :: seed, cell, step
    real(dp) :: u(4)
    integer(i8) :: counter(4), key(4)

    counter = [iand(cell, word_mask), shiftr(cell, 32), iand(step, word_mask), shiftr(step, 32)]
    key = [iand(seed, word_mask), shiftr(seed, 32), 0_i8, 0_i8]
    u = (real(threefry(counter, key), dp) + 0.5_dp)/2.0_dp**32
  end function uniform_numbers

  !> Scrambles a counter of four 32-bit words under a key, in 20 rounds.
  pure function threefry(counter, key) result(x)
    integer(i8), intent(in) :: counter(4), key(4)
    integer(i8) :: x(4)
    integer, parameter :: rotations(2, 0:7) = reshape( &
                          [10, 26, 11, 21, 13, 27, 23, 5, 6, 20, 17, 11, 25, 10, 18, 20], [2, 8])
    integer(i8) :: schedule(0:4)
    integer :: round, first, second, injection, i

    schedule(0:3) = key
    schedule(4) = ieor(int(z"1BD11BDA", i8), iparity(key))
    x = iand(counter + key, word_mask)
    do round = 0, 19
      first = 2 + 2*mod(round, 2)
      second = 6 - first
      x(1) = iand(x(1) + x(first), word_mask)
      x(first) = ieor(rotate(x(first), rotations(1, mod(round, 8))), x(1))
      x(3) = iand(x(3) + x(second), word_mask)
      x(second) = ieor(rotate(x(second), rotations(2, mod(round, 8))), x(3))
      if (mod(round, 4) == 3) then
        injection = (round + 1)/4
        x(4) = x(4) + injection
        do i = 1, 4
          x(i) = iand(x(i) + schedule(mod(injection + i - 1, 5)), word_mask)
        end do
      end if
    end do
  end function threefry

  !> Rotates a 32-bit word to the left.
  elemental function rotate(x, by) result(rotated)
    integer(i8), intent(in) :: x
    integer, intent(in) :: by
    integer(i8) :: rotated

    rotated = iand(ior(shiftl(x, by), shiftr(x, 32 - by)), word_mask)
  end function rotate
end module warmrain_random
