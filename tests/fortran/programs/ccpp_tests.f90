!> The CCPP schemes for collisions, and for the column with and without evaporation.
module ccpp_tests
  use checks, only: check, check_close, check_status, message, status
  use warmrain, only: dp => warmrain_dp, warmrain_bad_argument, warmrain_bad_shape, &
                      warmrain_init_kernel, warmrain_init_scheme, warmrain_kernel_t, &
                      warmrain_not_initialised, warmrain_ok, warmrain_out_of_range, &
                      warmrain_scheme_t, warmrain_setting_t, warmrain_step, &
                      warmrain_step_column, warmrain_upside_down, wp => warmrain_wp
  use warmrain_ccpp, only: warmrain_ccpp_init
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_collisions, only: warmrain_collisions_init, warmrain_collisions_run
  use warmrain_column, only: warmrain_column_init, warmrain_column_run
  use warmrain_evaporating_column, only: warmrain_evaporating_column_init, &
                                         warmrain_evaporating_column_run
  implicit none
  private
  public :: test_ccpp_collisions, test_ccpp_column, test_ccpp_evaporation, test_ccpp_bad_air
  public :: test_ccpp_third_moments

  real(wp), parameter :: start(2, 3, 4) = &
    spread(spread([1.0e8_wp, 1.0e4_wp, 1.0e-3_wp, 1.0e-4_wp], 1, 3), 1, 2)
  real(wp), parameter :: ones(2, 3) = 1, air(2, 3) = spread([0.5_wp, 1.0_wp, 2.0_wp], 1, 2)
  real(wp), parameter :: cloud(2, 3) = 0.5_wp, rain(2, 3) = 0.7_wp, variance(2, 3) = 0.3_wp
  real(wp), parameter :: nu(2, 3) = 2, eddies(2, 3) = 0.03_wp, dt = 60
  real(wp), parameter :: gravity = 8, pressure = 1024  !< of a layer's air; these divide exactly
  !> The temperature, the pressure and the relative humidity.
  real(wp), parameter :: dry_air(2, 3, 3) = spread(spread([288.0_wp, 9.0e4_wp, 0.7_wp], 1, 3), 1, 2)

  !> What the evaporating column gives back.
  type :: outcome_t
    real(wp) :: s(2, 3, 4), metres(2), evaporated(2, 3)
    integer :: cell
  end type outcome_t

contains

  subroutine init_directly(scheme, settings)
    type(warmrain_scheme_t), intent(out) :: scheme
    type(warmrain_setting_t), intent(in), optional :: settings(:)
    type(warmrain_kernel_t) :: kernel

    call warmrain_init_kernel(kernel, "turbulent", status, message)
    call warmrain_init_scheme(scheme, "calibrated", status, message, settings, kernel)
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

  subroutine test_ccpp_evaporation()
    character(len=19), parameter :: names(2) = ["evaporation_law    ", "evaporative_cooling"]
    integer, parameter :: law(5) = [1, 2, 3, 4, 4], cooling(5) = [1, 1, 1, 1, 0]
    type(warmrain_ccpp_t) :: config
    type(warmrain_scheme_t) :: scheme
    type(outcome_t) :: got
    real(wp) :: totals(size(law)), s(2, 3, 4), metres(2)
    integer :: k

    do k = 1, size(law)
      call warmrain_evaporating_column_init("calibrated", "turbulent", "", names, &
                                            real([law(k), cooling(k)], wp), config, message, status)
      call check_status(warmrain_ok)
      call init_directly(scheme, [warmrain_setting_t(names(1), real(law(k), dp)), &
                                  warmrain_setting_t(names(2), real(cooling(k), dp))])
      call compare(cloud, rain)
      call compare()
      totals(k) = sum(got%evaporated)
      call check(all(totals(:k - 1) /= totals(k)), "init sets the law and the cooling")
    end do
    call check(totals(5) > totals(4), "air that does not cool takes more water")

    call evaporate(config, dt, dry_air, got, ones)
    call check_status(warmrain_ok)
    call check(all(got%evaporated == 0), "nothing evaporates under a cloud fraction of 1")
    s = start
    call warmrain_column_run(config, 2, 3, dt, 1, gravity, pressure*ones, air, s(:, :, 1), &
                             s(:, :, 2), s(:, :, 3), s(:, :, 4), metres, ones, &
                             relative_variance=variance, nu=nu, dissipation=eddies, &
                             bad_cell=got%cell, errmsg=message, errflg=status)
    call check(all(got%s == s) .and. all(got%metres == metres), "which leaves warmrain_column")

    call warmrain_evaporating_column_init("calibrated", "", "", names(:1), [5.0_wp], config, &
                                          message, status)
    call check_status(warmrain_bad_argument, "evaporation_law is 5")
  contains
    subroutine compare(cloud_fraction, precipitation_fraction)
      real(wp), intent(in), optional :: cloud_fraction(:, :), precipitation_fraction(:, :)
      real(wp) :: fallen(2), cloud_fallen(2), evaporated(2, 3), water(2)

      call evaporate(config, dt, dry_air, got, cloud_fraction, precipitation_fraction)
      call check_status(warmrain_ok)
      s = start
      call warmrain_step_column(scheme, dt, air, pressure/gravity/air, s(:, :, 1), s(:, :, 2), &
                                s(:, :, 3), s(:, :, 4), fallen, status, message, top_first=.true., &
                                cloud_fallen=cloud_fallen, cloud_fraction=cloud_fraction, nu=nu, &
                                precipitation_fraction=precipitation_fraction, &
                                relative_variance=variance, dissipation=eddies, &
                                temperature=dry_air(:, :, 1), pressure=dry_air(:, :, 2), &
                                relative_humidity=dry_air(:, :, 3), evaporated=evaporated)
      call check(all(got%s == s) .and. all(got%evaporated == evaporated) &
                 .and. all(got%metres == (fallen + cloud_fallen)/1000), "the bits of a direct call")
      call check(all(evaporated > 0), "rain evaporates in every cell")
      water = sum(s(:, :, 3) + s(:, :, 4) + evaporated, 2)*pressure/gravity + 1000*got%metres
      call check_close(real(water, dp), [1, 1]*3*1.1e-3_dp*pressure/gravity, 1.0e-5_dp, &
                       "water is kept")
    end subroutine compare
  end subroutine test_ccpp_evaporation

  !> A host that goes on after an error must find no vapour or rain to add for what was refused.
  subroutine test_ccpp_bad_air()
    character(len=17), parameter :: names(3) = [character(len=17) :: &
      "temperature", "pressure", "relative_humidity"]
    character(len=12), parameter :: causes(3) = [character(len=12) :: &
      "not C", "not hPa", "not per cent"]
    real(wp), parameter :: wrong(3) = [15, 900, 70]
    type(warmrain_ccpp_t) :: config
    type(outcome_t) :: got, clean
    real(wp) :: spoilt(2, 3, 3)
    integer :: k

    call evaporate(config, dt, dry_air, got)
    call check_status(warmrain_not_initialised, "init")
    call check(is_left(1) .and. is_left(2), "a call before init changes nothing")
    call warmrain_evaporating_column_init("kogan_2013", "", "", [" "], [0.0_wp], config, message, &
                                          status)
    call evaporate(config, -dt, dry_air, got)
    call check_status(warmrain_bad_argument, "dt is -60")
    call check(is_left(1) .and. is_left(2), "a refused call changes nothing")
    call evaporate(config, dt, dry_air(:, :2, :), got)
    call check_status(warmrain_bad_shape, "temperature has shape (2, 2)")
    call check(is_left(1) .and. is_left(2), "air of the wrong shape changes nothing")
    call evaporate(config, dt, dry_air, clean)
    call check_status(warmrain_ok)
    do k = 1, size(names)
      spoilt = dry_air
      spoilt(2, 3, k) = wrong(k)
      call evaporate(config, dt, spoilt, got)
      call check_status(warmrain_out_of_range, "column 2, level 3: "//trim(names(k)))
      call check_status(warmrain_out_of_range, trim(causes(k)))
      call check(got%cell == 6 .and. is_left(2), "the column with bad air is left as it was")
      call check(all(got%s(1, :, :) == clean%s(1, :, :)) .and. got%metres(1) == clean%metres(1) &
                 .and. all(got%evaporated(1, :) == clean%evaporated(1, :)), "the other is done")
    end do
  contains
    pure function is_left(column) result(left)
      integer, intent(in) :: column
      logical :: left

      left = all(got%s(column, :, :) == start(column, :, :)) .and. got%metres(column) == 0 &
             .and. all(got%evaporated(column, :) == 0)
    end function is_left
  end subroutine test_ccpp_bad_air

  subroutine test_ccpp_third_moments()
    character(len=*), parameter :: name = "triple_moment"
    real(wp), parameter :: first(2, 3, 2) = spread(spread([4.0e-7_wp, 7.0e-17_wp], 1, 3), 1, 2)
    type(warmrain_ccpp_t) :: config, copy
    type(warmrain_scheme_t) :: scheme
    type(outcome_t) :: got
    real(wp) :: third(2, 3, 2), direct(2, 3, 2), s(2, 3, 4), fallen(2)

    call warmrain_ccpp_init(name, "", "", [" "], [0.0_wp], config, message, status)
    call check_status(warmrain_bad_argument, "with warmrain_evaporating_column")
    call warmrain_collisions_init(name, "", "", [" "], [0.0_wp], config, message, status)
    call check_status(warmrain_bad_argument, "with warmrain_evaporating_column")
    call warmrain_column_init(name, "", "", [" "], [0.0_wp], config, message, status)
    call check_status(warmrain_bad_argument, "with warmrain_evaporating_column")
    call check(.not. allocated(config%scheme), "a refused scheme cannot be run")

    call warmrain_evaporating_column_init(name, "", "", [" "], [0.0_wp], config, message, status)
    call check_status(warmrain_ok)
    call evaporate(config, dt, dry_air, got)
    call check_status(warmrain_bad_argument, "needs both tail and zr")
    third = first
    copy = config  ! as a cap does that was made with capgen's --debug
    call evaporate(copy, dt, dry_air, got, cloud, rain, third(:, :, 1), third(:, :, 2))
    call check_status(warmrain_ok)
    call warmrain_init_scheme(scheme, name, status, message)
    s = start
    direct = first
    call warmrain_step_column(scheme, dt, air, pressure/gravity/air, s(:, :, 1), s(:, :, 2), &
                              s(:, :, 3), s(:, :, 4), fallen, status, message, top_first=.true., &
                              cloud_fraction=cloud, precipitation_fraction=rain, &
                              relative_variance=variance, temperature=dry_air(:, :, 1), &
                              pressure=dry_air(:, :, 2), relative_humidity=dry_air(:, :, 3), &
                              tail=direct(:, :, 1), zr=direct(:, :, 2))
    call check(all(got%s == s) .and. all(third == direct) .and. all(third /= first), &
               "the bits of a direct call")

    call warmrain_evaporating_column_init("kogan_2013", "", "", [" "], [0.0_wp], config, message, &
                                          status)
    call evaporate(config, dt, dry_air, got, tail=third(:, :, 1), zr=third(:, :, 2))
    call check_status(warmrain_bad_argument, "four moments")
  end subroutine test_ccpp_third_moments

  !> One step of the evaporating column from `start`, in air that is laid out as dry_air is.
  subroutine evaporate(config, step, outside, got, cloud_fraction, precipitation_fraction, tail, zr)
    type(warmrain_ccpp_t), intent(in) :: config
    real(wp), intent(in) :: step, outside(:, :, :)
    type(outcome_t), intent(out) :: got
    real(wp), intent(in), optional :: cloud_fraction(:, :), precipitation_fraction(:, :)
    real(wp), intent(inout), optional :: tail(:, :), zr(:, :)

    got = outcome_t(start, -1, -1, -1)
    call warmrain_evaporating_column_run(config, 2, 3, step, 1, gravity, pressure*ones, air, &
                                         outside(:, :, 1), outside(:, :, 2), outside(:, :, 3), &
                                         got%s(:, :, 1), got%s(:, :, 2), got%s(:, :, 3), &
                                         got%s(:, :, 4), got%metres, got%evaporated, &
                                         cloud_fraction, precipitation_fraction, variance, nu, &
                                         eddies, tail, zr, got%cell, message, status)
  end subroutine evaporate
end module ccpp_tests
