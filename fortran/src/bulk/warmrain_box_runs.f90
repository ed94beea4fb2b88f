!> Histories of many closed boxes, by the paper's integrator or by repeated host steps.
module warmrain_box_runs
  use warmrain_cells, only: cells_t, coefficients_t, lanes, total_rates
  use warmrain_host_inputs, only: host_inputs_t, load_host_block, start_cells
  use warmrain_host_step, only: step_cells
  use warmrain_kinds, only: wp
  use warmrain_rates, only: evaluate_block, not_a_number
  use warmrain_schemes, only: scheme_t, scheme_traits, traits_t
  implicit none
  private
  public :: run_adams_bashforth, run_host_steps

contains

  !> Adams-Bashforth 3, started by Heun's method and Adams-Bashforth 2, with rain held to its
  !> size limit.
  !>
  !> It is not positive. A box fails at the first step that leaves a negative value, or more cloud
  !> water or droplets than before, and its history is NaN from then on.
  pure subroutine run_adams_bashforth(scheme, inputs, dt, every, n, outputs, history, failed_at, &
                                      status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    type(host_inputs_t), intent(in) :: inputs
    real(wp), intent(in) :: dt    !< [s]
    integer, intent(in) :: every  !< steps between outputs
    integer, intent(in) :: n, outputs
    real(wp), intent(inout) :: history(n, 0:outputs, 4)  !< nc, nr, qc, qr; time 0 is given
    integer, intent(out) :: failed_at(n)                 !< the step, or 0
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    integer :: first, last

    failed_at = 0
    ! A step of zero length checks every input and changes nothing.
    call step_cells(scheme, inputs, 0.0_wp, n, history(:, 0, 1), history(:, 0, 2), &
                    history(:, 0, 3), history(:, 0, 4), status, message, bad_cell)
    if (status > 0) return
    do first = 1, n, lanes
      last = min(first + lanes - 1, n)
      call run_block(scheme, inputs, dt, every, first, history(first:last, :, :), &
                     failed_at(first:last))
    end do
  end subroutine run_adams_bashforth

  pure subroutine run_block(scheme, inputs, dt, every, first, history, failed_at)
    type(scheme_t), intent(in) :: scheme
    type(host_inputs_t), intent(in) :: inputs
    real(wp), intent(in) :: dt
    integer, intent(in) :: every, first
    real(wp), intent(inout) :: history(:, 0:, :)
    integer, intent(inout) :: failed_at(:)
    real(wp), parameter :: rounding = 1 + 4*epsilon(1.0_wp), runaway = 1.0e20_wp
    type(traits_t) :: traits
    type(cells_t) :: cells
    type(coefficients_t) :: k
    real(wp) :: y(lanes, 4), next(lanes, 4), f(lanes, 4, 0:2)
    integer :: n, step, now, last, older, i

    n = size(history, 1)
    traits = scheme_traits(scheme)
    call start_cells(traits, inputs, cells)
    call load_host_block(inputs, first, n, cells%host)
    k%breakup = 0
    y(:n, :) = history(:, 0, :)
    do step = 1, every*ubound(history, 2)
      now = mod(step, 3)
      last = mod(step + 2, 3)
      older = mod(step + 1, 3)
      call find_rates(y, cells, k, f(:, :, now))
      select case (step)
      case (1)
        next(:n, :) = y(:n, :) + dt*f(:n, :, now)
        call find_rates(next, cells, k, f(:, :, last))
        next(:n, :) = y(:n, :) + (dt/2)*(f(:n, :, now) + f(:n, :, last))
      case (2)
        next(:n, :) = y(:n, :) + (dt/2)*(3*f(:n, :, now) - f(:n, :, last))
      case default
        next(:n, :) = y(:n, :) + (dt/12)*(23*f(:n, :, now) - 16*f(:n, :, last) + 5*f(:n, :, older))
      end select
      do i = 1, n
        if (min(next(i, 1), next(i, 2), next(i, 3), next(i, 4)) < -tiny(1.0_wp) &
            .or. next(i, 2) > runaway .or. next(i, 1) > rounding*y(i, 1) + tiny(1.0_wp) &
            .or. next(i, 3) > rounding*y(i, 3) + tiny(1.0_wp)) then
          failed_at(i) = step
          next(i, :) = 0
          f(i, :, :) = 0
        end if
      end do
      y(:n, :) = max(next(:n, :), 0.0_wp)
      y(:n, 2) = max(y(:n, 2), y(:n, 4)/traits%limits%max_rain)
      if (mod(step, every) == 0) history(:, step/every, :) = y(:n, :)
    end do
    do i = 1, n
      if (failed_at(i) > 0) history(i, (failed_at(i) - 1)/every + 1:, :) = not_a_number()
    end do
  contains
    pure subroutine find_rates(state, block_cells, coefficients, rates)
      real(wp), intent(in) :: state(lanes, 4)
      type(cells_t), intent(inout) :: block_cells
      type(coefficients_t), intent(inout) :: coefficients
      real(wp), intent(out) :: rates(lanes, 4)

      call evaluate_block(scheme, traits, n, state(:, 1), state(:, 2), state(:, 3), state(:, 4), &
                          block_cells, coefficients)
      call total_rates(n, coefficients, block_cells%host%in_cloud, state(:, 1), state(:, 2), &
                       state(:, 3), state(:, 4), rates(:, 1), rates(:, 2), rates(:, 3), rates(:, 4))
    end subroutine find_rates
  end subroutine run_block

  !> The arguments are those of run_adams_bashforth. This run cannot fail part-way.
  pure subroutine run_host_steps(scheme, inputs, dt, every, n, outputs, history, status, message, &
                                 bad_cell)
    type(scheme_t), intent(in) :: scheme
    type(host_inputs_t), intent(in) :: inputs
    real(wp), intent(in) :: dt
    integer, intent(in) :: every, n, outputs
    real(wp), intent(inout) :: history(n, 0:outputs, 4)
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    character(len=1) :: later_message
    integer :: t, step, later_status, later_cell

    call step_cells(scheme, inputs, 0.0_wp, n, history(:, 0, 1), history(:, 0, 2), &
                    history(:, 0, 3), history(:, 0, 4), status, message, bad_cell)
    if (status > 0) return
    do t = 1, outputs
      history(:, t, :) = history(:, t - 1, :)
      do step = 1, every
        call step_cells(scheme, inputs, dt, n, history(:, t, 1), history(:, t, 2), &
                        history(:, t, 3), history(:, t, 4), later_status, later_message, later_cell)
      end do
    end do
  end subroutine run_host_steps
end module warmrain_box_runs
