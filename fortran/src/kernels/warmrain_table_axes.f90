!> The axes of a table that a user supplies: checking one, and finding a point on one.
module warmrain_table_axes
  use warmrain_kinds, only: dp
  use warmrain_status, only: fail, in_range, status_bad_kernel, text
  implicit none
  private
  public :: require_axis, locate

  real(dp), parameter, public :: largest_entry = 1.0e100_dp  !< keeps products of entries finite

contains

  !> Fails unless the axis rises strictly within [low, high]. An earlier failure is kept.
  pure subroutine require_axis(name, axis, low, high, status, message)
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: axis(:), low, high
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: i

    if (status > 0) return
    if (size(axis) == 0) call fail(status_bad_kernel, name//" is empty", status, message)
    do i = 1, size(axis)
      if (in_range(axis(i), low, high)) then
        if (i == 1 .or. axis(i) > axis(max(i - 1, 1))) cycle
      end if
      call fail(status_bad_kernel, name//" must rise strictly between "//trim(text(low))//" and " &
                //trim(text(high))//", but entry "//trim(text(i))//" is "//trim(text(axis(i))), &
                status, message)
      return
    end do
  end subroutine require_axis

  !> Finds the nodes on either side of x, and the weight of the upper one. An x beyond the axis is
  !> clamped to it.
  pure subroutine locate(axis, x, lower, upper, weight)
    real(dp), intent(in) :: axis(:), x
    integer, intent(out) :: lower, upper
    real(dp), intent(out) :: weight
    integer :: middle

    lower = 1
    upper = size(axis)
    do while (upper - lower > 1)
      middle = (lower + upper)/2
      if (axis(middle) <= x) then
        lower = middle
      else
        upper = middle
      end if
    end do
    weight = 0
    if (upper > lower) weight = (x - axis(lower))/(axis(upper) - axis(lower))
    weight = min(max(weight, 0.0_dp), 1.0_dp)
  end subroutine locate
end module warmrain_table_axes
