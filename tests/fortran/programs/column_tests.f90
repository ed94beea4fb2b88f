!> The column solver on a system that no scheme has, and a column's budget in Fortran.
module column_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, warmrain_init_scheme, warmrain_ok, &
                      warmrain_process_count, warmrain_scheme_t, warmrain_step_column, &
                      wp => warmrain_wp
  use warmrain_column_solver, only: allocate_swept, average_rates, backward_euler, exponential, &
                                    rates_t, sweep, sweep_work, swept_t, system_t
  use warmrain_layers, only: allocate_layers, layers_t, measure_layers
  use warmrain_processes, only: no_moment, process_t
  implicit none
  private
  public :: test_any_moments, test_column_budget

contains

  !> Seven moments in two columns, of 5 layers and of 1. Moment 1 becomes 2, 2 becomes 3, and so on
  !> to 6, at one rate; moment 7 multiplies itself and falls. All follow Poisson's distribution.
  subroutine test_any_moments()
    integer, parameter :: moments = 7, n = 6, steps = 200
    real(dp), parameter :: poisson(5) = exp(-1.5_dp)*[1.0_dp, 1.5_dp, 1.5_dp**2/2, 1.5_dp**3/6, &
                                                      1.5_dp**4/24]
    type(system_t) :: system
    type(layers_t) :: layers
    type(rates_t) :: constant, mean
    type(swept_t) :: predicted, next
    real(wp) :: y(n, moments), h(n), work(n, sweep_work)
    integer :: i

    system = system_t(moments=[(i, i=1, moments)], processes=[(i, i=1, moments)], &
                      table=[(process_t(i, .true., i + 1), i=1, 5), &
                             process_t(6, .true., no_moment), process_t(7, .false., 7)], &
                      falls=[(.true., i=1, moments)], inflow=[(0.0_wp, i=1, moments)])
    call allocate_layers(n, 2, layers)
    layers%count = n
    layers%columns = 2
    layers%top(:) = [1, 6]
    layers%bottom(:) = [5, 6]
    layers%air(:) = 100
    layers%thickness(:) = 100
    call measure_layers(layers)
    allocate (constant%fall(n, moments), constant%process(n, moments), source=0.0_wp)
    constant%fall(:, 7) = 1.5_wp
    constant%process(:, :6) = 1.5_wp
    constant%process(:, 7) = 0.5_wp
    y = 0
    y(:, 1) = 1
    y([1, 6], 7) = 1
    h = 1.0_wp/steps
    mean = constant
    call allocate_swept(n, moments, 2, predicted)
    call allocate_swept(n, moments, 2, next)
    do i = 1, steps
      call sweep(exponential, system, layers, h, constant, y, y, predicted, work)
      call average_rates(system, n, constant, constant, y, predicted%y, mean, work)
      call sweep(backward_euler, system, layers, h, mean, y, predicted%y, next, work)
      y = next%y
    end do
    call check_close(real(y(3, :5), dp), poisson, 1.0e-3_dp, "a chain of moments")
    call check_close(real(y(:, 7), dp), exp(0.5_dp)*[poisson, poisson(1)], 1.0e-3_dp, &
                     "growth and fall, and nothing passes between columns")
  end subroutine test_any_moments

  !> Two columns from the ground up, with numbers per m3, negative values and clear air above.
  subroutine test_column_budget()
    integer, parameter :: levels = 5
    real(wp), parameter :: dt = 200, thickness(levels) = [50, 100, 150, 200, 250]
    real(wp), parameter :: density(levels) = [1.2_wp, 1.1_wp, 1.0_wp, 0.9_wp, 0.8_wp]
    type(warmrain_scheme_t) :: scheme
    real(wp), dimension(2, levels, 4) :: before, after, change
    real(wp) :: flux(2, levels + 1, 4), r(2, levels, warmrain_process_count), added(2, levels)
    real(wp) :: fallen(2)
    integer :: k, m

    before = 0
    before(:, 3:4, :) = spread(spread([8.0e7_wp, 1.0e4_wp, 1.0e-3_wp, 1.0e-4_wp], 1, 2), 1, 2)
    before(1, 2, :) = [-1.0e5_wp, -10.0_wp, -1.0e-5_wp, 1.0e-4_wp]
    after = before
    flux = 7
    flux(:, levels + 1, :) = 0
    call warmrain_init_scheme(scheme, "seifert_beheng_2006", status, message)
    call warmrain_step_column(scheme, dt, density, thickness, after(:, :, 1), after(:, :, 2), &
                              after(:, :, 3), after(:, :, 4), fallen, status, message, &
                              per_volume=.true., process_rates=r, droplet_adjustment=added, &
                              nc_flux=flux(:, :levels, 1), nr_flux=flux(:, :levels, 2), &
                              qc_flux=flux(:, :levels, 3), qr_flux=flux(:, :levels, 4))
    call check_status(warmrain_ok)
    call check_close(real(flux(:, 1, 4)*dt, dp), real(fallen, dp), 1.0e-5_dp, "the lowest flux")
    change(:, :, 1) = added - r(:, :, 3) - r(:, :, 4) - r(:, :, 5)
    change(:, :, 2) = r(:, :, 6) - r(:, :, 7) + r(:, :, 8) + r(:, :, 10)
    change(:, :, 4) = r(:, :, 1) + r(:, :, 2) + r(:, :, 9)
    change(:, :, 3) = -change(:, :, 4)
    do m = 1, 4
      do k = 1, levels
        change(:, k, m) = change(:, k, m) + (flux(:, k + 1, m) - flux(:, k, m)) &
                                            /(thickness(k)*merge(1.0_wp, density(k), m <= 2))
      end do
      call check(all(abs(before(:, :, m) + dt*change(:, :, m) - after(:, :, m)) &
                     <= 200*epsilon(dt)*maxval(before(:, :, m))), "the budget closes")
    end do
  end subroutine test_column_budget
end module column_tests
