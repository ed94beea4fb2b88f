!> Histories of many closed boxes, by the paper's integrator or by repeated host steps.
!>
!> A run is taken in parts, called legs, each from `first_step` to `last_step`, so that
!> Python can act on Ctrl-C between them. The caller has already checked the inputs.
module warmrain_box_runs
  use warmrain_batches, only: batch_t, gather, start_batch
  use warmrain_box_step, only: step_boxes
  use warmrain_cell_scans, only: max_number, not_a_number
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_fields, only: host_fields_t
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, moment_count, rain_mass, &
                              rain_number
  use warmrain_rate_equations, only: evaluate_moments, find_tendencies
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: run_adams_bashforth, run_host_steps

  type, public :: leg_t
    real(wp) :: dt    !< [s]
    integer :: every  !< steps between outputs
    integer :: first_step, last_step
  end type leg_t

contains

  !> Adams-Bashforth 3, started by Heun's method and Adams-Bashforth 2, with rain held to its
  !> size limit, and any third moments to their possible values.
  !>
  !> It is not positive. A box fails at the first step that leaves a negative value, or more cloud
  !> water or droplets than before, and its history is NaN from then on.
  pure subroutine run_adams_bashforth(scheme, leg, fields, past_rates, history, failed_at)
    type(scheme_t), intent(in) :: scheme
    type(leg_t), intent(in) :: leg
    type(host_fields_t), intent(inout) :: fields     !< flat, with contiguous moments
    real(wp), intent(inout) :: past_rates(:, :, 0:)  !< (box, moment, the step's number modulo 3)
    real(wp), intent(inout) :: history(:, 0:, :)     !< (box, output, moment)
    integer, intent(inout) :: failed_at(:)           !< the step, or 0
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(batch_t) :: batch
    integer :: first, last, f

    traits = scheme_traits(scheme)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    if (scan%moments /= traits%moments) then
      failed_at = leg%first_step
      history = not_a_number()
      return
    end if
    call start_batch(scan, batch)
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      first = scan%start(1) + 1
      last = scan%start(1) + scan%length
      batch%length = 0
      call gather(fields, scan, scan%length, scan%every_place, batch)
      call run_block(scheme, traits, leg, batch%cells, batch%y, past_rates(first:last, :, :), &
                     history(first:last, :, :), failed_at(first:last))
      do f = 1, traits%moments
        fields%field(f)%value(first:last) = batch%y(:scan%length, f)
      end do
    end do
  end subroutine run_adams_bashforth

  pure subroutine run_block(scheme, traits, leg, cells, y, past_rates, history, failed_at)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(leg_t), intent(in) :: leg
    type(cells_t), intent(inout) :: cells
    real(wp), intent(inout) :: y(lanes, moment_count), past_rates(:, :, 0:), history(:, 0:, :)
    integer, intent(inout) :: failed_at(:)
    real(wp), parameter :: rounding = 1 + 4*epsilon(1.0_wp)
    type(coefficients_t), allocatable :: k  ! too large for a small stack
    real(wp) :: next(lanes, moment_count), f(lanes, moment_count, 0:2), dt
    integer :: n, m, step, now, last, older, i

    n = size(history, 1)
    m = traits%moments
    allocate (k)
    k%breakup = 0
    dt = leg%dt
    f(:n, :m, :) = past_rates
    call limit_third_moments(y)
    do step = leg%first_step, leg%last_step
      now = mod(step, 3)
      last = mod(step + 2, 3)
      older = mod(step + 1, 3)
      call find_rates(y, cells, k, f(:, :, now))
      select case (step)
      case (1)
        next(:n, :m) = y(:n, :m) + dt*f(:n, :m, now)
        call limit_third_moments(next)
        call find_rates(next, cells, k, f(:, :, last))
        next(:n, :m) = y(:n, :m) + (dt/2)*(f(:n, :m, now) + f(:n, :m, last))
      case (2)
        next(:n, :m) = y(:n, :m) + (dt/2)*(3*f(:n, :m, now) - f(:n, :m, last))
      case default
        next(:n, :m) = y(:n, :m) &
                       + (dt/12)*(23*f(:n, :m, now) - 16*f(:n, :m, last) + 5*f(:n, :m, older))
      end select
      do i = 1, n
        if (minval(next(i, :basic_moments)) < -tiny(1.0_wp) .or. next(i, rain_number) > max_number &
            .or. next(i, cloud_number) > rounding*y(i, cloud_number) + tiny(1.0_wp) &
            .or. next(i, cloud_mass) > rounding*y(i, cloud_mass) + tiny(1.0_wp)) then
          failed_at(i) = step
          next(i, :) = 0
          f(i, :, :) = 0
        end if
      end do
      y(:n, :m) = max(next(:n, :m), 0.0_wp)
      y(:n, rain_number) = max(y(:n, rain_number), y(:n, rain_mass)/traits%limits%max_rain)
      call limit_third_moments(y)
      if (mod(step, leg%every) > 0) cycle
      do i = 1, m
        history(:, step/leg%every, i) = merge(not_a_number(), y(:n, i), failed_at > 0)
      end do
    end do
    past_rates = f(:n, :m, :)
  contains
    pure subroutine find_rates(state, block_cells, coefficients, rates)
      real(wp), intent(in) :: state(lanes, moment_count)
      type(cells_t), intent(inout) :: block_cells
      type(coefficients_t), intent(inout) :: coefficients
      real(wp), intent(out) :: rates(lanes, moment_count)

      call evaluate_moments(scheme, traits, n, state, block_cells, coefficients)
      call find_tendencies(traits, n, coefficients, block_cells, state, rates)
    end subroutine find_rates

    pure subroutine limit_third_moments(state)
      real(wp), intent(inout) :: state(lanes, moment_count)

      if (m > basic_moments) call hold_possible(traits%limits, 1, n, state)
    end subroutine limit_third_moments
  end subroutine run_block

  !> The arguments are those of run_adams_bashforth. This run cannot fail part-way.
  pure subroutine run_host_steps(scheme, leg, fields, history)
    type(scheme_t), intent(in) :: scheme
    type(leg_t), intent(in) :: leg
    type(host_fields_t), intent(inout) :: fields
    real(wp), intent(inout) :: history(:, 0:, :)
    character(len=1) :: message
    integer :: step, status, bad_cell, f

    do step = leg%first_step, leg%last_step
      call step_boxes(scheme, leg%dt, fields, status, message, bad_cell)
      if (mod(step, leg%every) > 0) cycle
      do f = 1, size(history, 3)
        history(:, step/leg%every, f) = fields%field(f)%value
      end do
    end do
  end subroutine run_host_steps
end module warmrain_box_runs
