!> Quick tests of a block's values. Those for range read the bits as integers, because comparing a
!> NaN as a number would trap in a host's debug build.
module warmrain_cell_scans
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: wi, wp
  implicit none
  private
  public :: is_within, all_within, moments_usable, find_wet_cells, list_equal, not_a_number

  real(wp), parameter, public :: max_number = 1.0e16_wp  !< [kg-1]
  real(wp), parameter, public :: max_water = 0.1_wp      !< [kg kg-1]
  !> The third moments may be far beyond their possible values. Only a wrong unit passes these.
  real(wp), parameter, public :: max_tail = 100          !< [kg kg-1]
  real(wp), parameter, public :: max_zr = 1.0e-3_wp      !< [m6 kg-1]

contains

  !> Negative if |x| exceeds the limit or x is not finite. Positive reals have the same order as
  !> their bits, and infinity and NaN come after all others.
  elemental function headroom(x, limit) result(room)
    real(wp), intent(in) :: x, limit
    integer(wi) :: room

    room = transfer(limit, 1_wi) - iand(transfer(x, 1_wi), huge(1_wi))
  end function headroom

  !> Whether |x| <= limit.
  elemental function is_within(x, limit) result(inside)
    real(wp), intent(in) :: x, limit
    logical :: inside

    inside = headroom(x, limit) >= 0
  end function is_within

  !> Whether all x are finite and within the range, for which |lower| <= upper. A failed test sets
  !> the sign bit of `room`.
  pure function all_within(n, x, range) result(inside)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), range(2)
    logical :: inside
    real(wp) :: most_negative, least
    integer(wi) :: room
    integer :: i

    most_negative = abs(min(range(1), 0.0_wp))
    least = max(range(1), 0.0_wp)
    room = 0
    do i = 1, n
      room = ior(ior(room, iand(transfer(x(i), room), headroom(x(i), most_negative))), &
                 ior(headroom(x(i), range(2)), -headroom(x(i), least)))
    end do
    inside = room >= 0
  end function all_within

  pure function moments_usable(n, nc, nr, qc, qr) result(usable)
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    logical :: usable
    integer(wi) :: room
    integer :: i

    room = 0
    do i = 1, n
      room = ior(room, ior(ior(headroom(nc(i), max_number), headroom(nr(i), max_number)), &
                           ior(headroom(qc(i), max_water), headroom(qr(i), max_water))))
    end do
    usable = room >= 0
  end function moments_usable

  !> The places of the usable cells with any cloud or rain water. Clear sky comes in runs, so it is
  !> passed over in groups.
  pure subroutine find_wet_cells(n, qc, qr, place, wet)
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)
    integer, intent(out) :: place(n + 1), wet
    integer, parameter :: group = 8
    integer :: first, i

    wet = 0
    if (max(qc(1), qr(1)) > 0 .and. max(qc(n), qr(n)) > 0) wet = count(max(qc, qr) > 0)
    if (wet == n) then
      do i = 1, n
        place(i) = i
      end do
      return
    end if
    wet = 0
    do first = 1, n, group
      if (first + group - 1 <= n) then
        if (all_zero(qc(first), qr(first))) cycle
      end if
      do i = first, min(first + group - 1, n)
        place(wet + 1) = i
        wet = wet + merge(1, 0, max(qc(i), qr(i)) > 0)
      end do
    end do
  contains
    pure function all_zero(cloud, rain) result(zero)
      real(wp), intent(in) :: cloud(group), rain(group)
      logical :: zero
      integer(wi) :: bits
      integer :: j

      bits = 0
      do j = 1, group
        bits = ior(bits, ior(transfer(cloud(j), bits), transfer(rain(j), bits)))
      end do
      zero = bits == 0
    end function all_zero
  end subroutine find_wet_cells

  !> The places that hold this mark.
  pure subroutine list_equal(n, marks, mark, place, listed)
    integer, intent(in) :: n, marks(n), mark
    integer, intent(out) :: place(n + 1), listed
    integer :: equal(lanes), i

    listed = 0
    do i = 1, n
      equal(i) = merge(1, 0, marks(i) == mark)
      listed = listed + equal(i)
      place(i) = i
    end do
    if (listed == n .or. listed == 0) return
    listed = 0
    !GCC$ unroll 4
    do i = 1, n
      place(listed + 1) = i
      listed = listed + equal(i)
    end do
  end subroutine list_equal

  !> A quiet NaN, made without raising an exception.
  pure function not_a_number() result(nan)
    real(wp) :: nan

    nan = transfer(huge(1_wi), 1.0_wp)
  end function not_a_number
end module warmrain_cell_scans
