!> The CCPP schemes for collisions and for the column.
module ccpp_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, warmrain_bad_shape, warmrain_init_kernel, &
                      warmrain_init_scheme, warmrain_kernel_t, warmrain_not_initialised, &
                      warmrain_ok, warmrain_out_of_range, warmrain_scheme_t, warmrain_step, &
                      warmrain_step_column, warmrain_upside_down, wp => warmrain_wp
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_collisions, only: warmrain_collisions_init, warmrain_collisions_run
  use warmrain_column, only: warmrain_column_init, warmrain_column_run
  implicit none
  private
  public :: test_ccpp_collisions, test_ccpp_column

  real(wp), parameter :: start(2, 3, 4) = &
    spread(spread([1.0e8_wp, 1.0e4_wp, 1.0e-3_wp, 1.0e-4_wp], 1, 3), 1, 2)
  real(wp), parameter :: ones(2, 3) = 1, air(2, 3) = spread([0.5_wp, 1.0_wp, 2.0_wp], 1, 2)
  real(wp), parameter :: cloud(2, 3) = 0.5_wp, rain(2, 3) = 0.7_wp, variance(2, 3) = 0.3_wp
  real(wp), parameter :: nu(2, 3) = 2, eddies(2, 3) = 0.03_wp, dt = 60

contains

  subroutine init_directly(scheme)
    type(warmrain_scheme_t), intent(out) :: scheme
    type(warmrain_kernel_t) :: kernel

    call warmrain_init_kernel(kernel, "turbulent", status, message)
    call warmrain_init_scheme(scheme, "calibrated", status, message, kernel=kernel)
  end subroutine init_directly

  subroutine test_ccpp_collisions()
    type(warmrain_ccpp_t) :: config
    type(warmrain_scheme_t) :: scheme
    real(wp) :: s(2, 3, 4), direct(2, 3, 4)
    integer :: cell

    call run(2)
    call check_status(warmrain_not_initialised, "init")
    call warmrain_collisions_init("calibrated", "turbulent", "", [" "], [0.0_wp], config, message, &
                                  status)
    call run(1)
    call check_status(warmrain_bad_shape, "it must be (1, 3)")
    call run(2, nu, eddies)
    call check_status(warmrain_ok)
    call init_directly(scheme)
    direct = start
    call warmrain_step(scheme, dt, air, direct(:, :, 1), direct(:, :, 2), direct(:, :, 3), &
                       direct(:, :, 4), status, message, cloud_fraction=cloud, nu=nu, &
                       precipitation_fraction=rain, relative_variance=variance, dissipation=eddies)
    call check(all(s == direct) .and. all(s /= start), "the bits of a direct call")

    call warmrain_collisions_init("kogan_2013", "", "", [" "], [0.0_wp], config, message, status)
    call run(2)
    direct = s
    call run(2, nu, eddies)
    call check_status(warmrain_ok)
    call check(all(s == direct) .and. all(s /= start), "what a scheme does not take is ignored")
  contains
    subroutine run(ncol, width, dissipation)
      integer, intent(in) :: ncol
      real(wp), intent(in), optional :: width(:, :), dissipation(:, :)

      s = start
      call warmrain_collisions_run(config, ncol, 3, dt, air, s(:, :, 1), s(:, :, 2), s(:, :, 3), &
                                   s(:, :, 4), cloud, rain, variance, width, dissipation, cell, &
                                   message, status)
    end subroutine run
  end subroutine test_ccpp_collisions

  subroutine test_ccpp_column()
    real(wp), parameter :: gravity = 8, pressure = 1024  ! these divide exactly
    type(warmrain_ccpp_t) :: config
    type(warmrain_scheme_t) :: scheme
    real(wp) :: s(2, 3, 4), direct(2, 3, 4), metres(2), fallen(2)
    integer :: top, cell

    call warmrain_column_init("calibrated", "turbulent", "", [" "], [0.0_wp], config, message, &
                              status)
    call init_directly(scheme)
    do top = 1, 3, 2
      s = start
      call warmrain_column_run(config, 2, 3, dt, top, gravity, pressure*ones, air, s(:, :, 1), &
                               s(:, :, 2), s(:, :, 3), s(:, :, 4), metres, cloud, rain, variance, &
                               nu, eddies, cell, message, status)
      call check(status == 0 .and. (index(message, "top_first") > 0 .eqv. top == 3), &
                 "density rising with height is a warning, which does not end the run")
      direct = start
      call warmrain_step_column(scheme, dt, air, pressure/gravity/air, direct(:, :, 1), &
                                direct(:, :, 2), direct(:, :, 3), direct(:, :, 4), fallen, status, &
                                message, top_first=top == 1, cloud_fraction=cloud, nu=nu, &
                                precipitation_fraction=rain, relative_variance=variance, &
                                dissipation=eddies)
      if (top == 1) call check_status(warmrain_ok)
      if (top == 3) call check_status(warmrain_upside_down, "column 1, level 3: ")
      call check(all(s == direct) .and. all(fallen > 0), "the bits of a direct call")
      call check_close(real(sum(s(:, :, 3) + s(:, :, 4), 2)*pressure/gravity + 1000*metres, dp), &
                       [1, 1]*3*1.1e-3_dp*pressure/gravity, 1.0e-5_dp, "water is kept")
    end do
    call rain_from_deck(1.0_wp, fallen)
    call rain_from_deck(0.25_wp, metres)
    call check_close(real(metres, dp), real(fallen, dp)/4, 5.0e-3_dp, "rain keeps its deck's cover")
    call warmrain_column_run(config, 2, 3, dt, 1, gravity, pressure*ones, air - 0.5_wp, &
                             s(:, :, 1), s(:, :, 2), s(:, :, 3), s(:, :, 4), metres, cloud, &
                             bad_cell=cell, errmsg=message, errflg=status)
    call check_status(warmrain_out_of_range, "column 1, level 1: density")
  contains
    !> With no precipitation fraction, and a cloud fraction of 0 under the deck.
    subroutine rain_from_deck(cover, precipitation)
      real(wp), intent(in) :: cover
      real(wp), intent(out) :: precipitation(2)
      real(wp) :: deck(2, 3)

      deck = spread([cover, 0.0_wp, 0.0_wp], 1, 2)
      s = start*spread(deck, 3, 4)
      call warmrain_column_run(config, 2, 3, 5*dt, 1, gravity, pressure*ones, air, s(:, :, 1), &
                               s(:, :, 2), s(:, :, 3), s(:, :, 4), precipitation, deck, &
                               bad_cell=cell, errmsg=message, errflg=status)
      call check_status(warmrain_ok)
    end subroutine rain_from_deck
  end subroutine test_ccpp_column
end module ccpp_tests
