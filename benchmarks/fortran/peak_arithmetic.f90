!> Keeps the vector units busy and touches no memory, to show what a second thread can add at best.
module peak_arithmetic
  use, intrinsic :: iso_c_binding, only: dp => c_double, c_int
  implicit none
  private
  public :: churn

contains

  subroutine churn(rounds, x) bind(c)
    integer(c_int), value, intent(in) :: rounds
    real(dp), intent(inout) :: x(48)
    integer :: round

    do round = 1, rounds
      x = 0.5_dp*x + 1
    end do
  end subroutine churn
end module peak_arithmetic
