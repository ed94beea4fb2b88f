!> The Markov jump process that Collins and Khouider (2016) propose for the closure's parameters.
module warmrain_jumps
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_random, only: uniform_numbers
  use warmrain_status, only: require_range, succeed
  implicit none
  private
  public :: jump_cells

contains

  !> Each cell jumps with probability 1 - exp(-dt/correlation_time), and always at step 0. A jump
  !> draws three new perturbations, each uniform with standard deviation `spread`. The first shifts
  !> the logit of the newborn mass, and has mean zero. The other two shift the logarithms of
  !> autoconversion and of rain self-collection, and are centred so that the mean rates do not
  !> change.
  pure subroutine jump_cells(seed, step, dt, spread, correlation_time, n, cell_id, perturbation, &
                             status, message)
    integer(i8), intent(in) :: seed, step
    real(wp), intent(in) :: dt, spread, correlation_time  !< [s], [1], [s]
    integer, intent(in) :: n
    integer(i8), intent(in) :: cell_id(n)  !< the same for a cell under any decomposition
    real(wp), intent(inout) :: perturbation(n, 3)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    real(dp) :: chance_to_stay, half_width, centre(3), u(4)
    integer :: i

    call succeed(status, message)
    call require_range("step", real(step, dp), 0.0_dp, 1.0e18_dp, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, 1.0e9_dp, status, message)
    call require_range("spread", real(spread, dp), 0.0_dp, 3.0_dp, status, message)
    call require_range("correlation_time", real(correlation_time, dp), 1.0e-9_dp, 1.0e18_dp, &
                       status, message)
    if (status > 0) return
    chance_to_stay = exp(-min(real(dt, dp)/correlation_time, 100.0_dp))
    if (step == 0) chance_to_stay = 0
    half_width = sqrt(3.0_dp)*spread
    centre = 0
    if (half_width > 0) centre(2:) = -log(sinh(half_width)/half_width)
    do i = 1, n
      u = uniform_numbers(seed, cell_id(i), step)
      if (u(4) > chance_to_stay) perturbation(i, :) = real(centre + half_width*(2*u(1:3) - 1), wp)
    end do
  end subroutine jump_cells
end module warmrain_jumps
