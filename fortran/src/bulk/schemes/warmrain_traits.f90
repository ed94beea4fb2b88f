!> What the rates and the step need to know of a scheme, and the settings that all schemes share.
module warmrain_traits
  use warmrain_constants, only: drop_mass, threshold_mass, threshold_radius
  use warmrain_host_fields, only: before_fluxes, before_processes, before_results, before_terms, &
                                  has_field, host_fields_t
  use warmrain_host_terms, only: first_mu, last_mu, relative_humidity, temperature, term_count, &
                                 terms
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: basic_moments, cloud_tail, moment_count, rain_reflectivity
  use warmrain_processes, only: all_processes, basic_processes, breakup_rain_number, breakup_zr
  use warmrain_settings, only: get_setting, is_on, rule_t, settings_t, switch, whole
  use warmrain_status, only: fail, require_range, status_bad_argument, status_not_initialised, &
                             succeed
  implicit none
  private
  public :: init_traits, add_third_moments, prefer_speeds, prefer_evaporation, check_fields

  !> The values of the setting `speeds`. Only the calibrated closure has fitted ones; for the other
  !> schemes, 0 stands for the law that their hosts give them.
  integer, parameter, public :: fitted_law = 0, beard_law = 1, stevens_seifert_law = 2, &
                                pumas_law = 3, kogan_law = 4
  !> The values of the setting `evaporation_law`. A scheme's init replaces the first.
  integer, parameter, public :: own_evaporation = 0, seifert_evaporation = 1, &
    pumas_evaporation = 2, khairoutdinov_kogan_evaporation = 3, kogan_evaporation = 4

  type(rule_t), parameter, public :: shared_rules(*) = [ &
    rule_t("min_cloud_radius", 1.0e-6_dp, 1.0e-7_dp, 1.0e-4_dp, "m"), &
    rule_t("max_cloud_radius", 4.0e-5_dp, 1.0e-6_dp, 2.0e-4_dp, "m"), &
    rule_t("min_rain_radius", 2.0e-5_dp, 1.0e-6_dp, 1.0e-3_dp, "m"), &
    rule_t("max_rain_radius", 1.5e-3_dp, 5.0e-5_dp, 1.0_dp, "m"), &
    rule_t("min_water", 1.0e-12_dp, 1.0e-16_dp, 1.0e-6_dp, "kg kg-1"), &
    rule_t("step_tolerance", 0.01_dp, 1.0e-6_dp, 1.0e6_dp), &
    rule_t("speeds", fitted_law, fitted_law, kogan_law, form=whole), &
    rule_t("evaporation_law", own_evaporation, own_evaporation, kogan_evaporation, form=whole), &
    rule_t("evaporative_cooling", 1, 0, 1, form=switch), &
    rule_t("fixed_droplet_number", 0, 0, 1, form=switch)]

  type, public :: limits_t
    real(wp) :: min_cloud = 0, max_cloud = 0, min_rain = 0, max_rain = 0  !< mean masses [kg]
    real(wp) :: threshold = real(threshold_mass, wp)  !< x*, which no droplet passes [kg]
    real(wp) :: min_water = 0  !< in a column, less neither falls nor evaporates [kg kg-1]
  end type limits_t

  !> A scheme's init changes those that differ for it.
  type, public :: traits_t
    logical :: ready = .false.
    type(limits_t) :: limits
    real(wp) :: step_tolerance = 0
    logical :: fixed_droplet_number = .false.
    integer :: speed_law = fitted_law
    integer :: evaporation_law = own_evaporation
    logical :: evaporative_cooling = .true.  !< of the air, within a column's step
    real(dp) :: newborn_radius = threshold_radius  !< where its rain's spectrum starts [m]
    logical :: beard_follows_density = .true.
    logical :: reads_contents = .true.  !< false if it needs only the mean masses, not Lc and Lr
    !> It has a quicker way to the tendencies, where rain fills the cloud and there is no variance.
    logical :: has_direct_rates = .false.
    !> It gives its coefficients in single precision too, where there is no variance.
    logical :: has_single_coefficients = .false.
    !> Under variance, the droplets of each sub-cell are limited to max_cloud, as a cell's are. A
    !> power law leaves them free, and so keeps its exact factor.
    logical :: limits_subcell_droplets = .false.
    !> It fills in the coefficients of evaporation itself, unless the caller chose a law.
    logical :: has_fitted_evaporation = .false.
    !> The exponent alpha of the law by which condensation narrows the droplets' spectrum; see
    !> warmrain_condensed_tail. This value is exact for a lognormal.
    real(wp) :: narrowing = 1.0_wp/3
    integer :: moments = basic_moments  !< the number that it has
    logical :: has_process(all_processes) = .true.
    logical :: takes(term_count) = .false.  !< each of the host's terms
    real(wp) :: default(term_count) = 0     !< for a term that the host does not give
    type(rule_t) :: mu_rules(first_mu:last_mu) = rule_t("", 0, 0, 0)  !< if it takes the mu's
  end type traits_t

contains

  pure subroutine init_traits(traits, settings, status, message)
    type(traits_t), intent(out) :: traits
    type(settings_t), intent(in) :: settings
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: t

    call get_limits(settings, "cloud", traits%limits%min_cloud, traits%limits%max_cloud, status, &
                    message)
    call get_limits(settings, "rain", traits%limits%min_rain, traits%limits%max_rain, status, &
                    message)
    call get_setting(settings, "min_water", traits%limits%min_water)
    call get_setting(settings, "step_tolerance", traits%step_tolerance)
    call get_setting(settings, "speeds", traits%speed_law)
    call get_setting(settings, "evaporation_law", traits%evaporation_law)
    traits%evaporative_cooling = is_on(settings, "evaporative_cooling")
    traits%fixed_droplet_number = is_on(settings, "fixed_droplet_number")
    traits%has_process(breakup_rain_number) = .false.
    traits%has_process(basic_processes + 1:) = .false.
    do t = 1, term_count
      traits%takes(t) = terms(t)%needs == ""
      traits%default(t) = terms(t)%default
    end do
  end subroutine init_traits

  !> Gives a scheme the third moments and their processes, after its own init. No host's law has a
  !> speed or an evaporation for them.
  pure subroutine add_third_moments(traits, status, message)
    type(traits_t), intent(inout) :: traits
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    if (status > 0) return
    traits%moments = moment_count
    traits%has_process(basic_processes + 1:) = .true.
    traits%has_process(breakup_zr) = traits%has_process(breakup_rain_number)
    traits%limits%threshold = real(drop_mass(traits%newborn_radius), wp)
    if (traits%speed_law == fitted_law .and. traits%evaporation_law == own_evaporation) return
    call fail(status_bad_argument, "speeds and evaporation_law must be the scheme's own (0), " &
              //"since no other law covers tail and zr", status, message)
  end subroutine add_third_moments

  !> Fails unless the scheme is set up, has the host's moments, and takes all the host's terms.
  pure subroutine check_fields(traits, fields, status, message)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(in) :: fields
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    logical :: has_air(temperature:relative_humidity)
    integer :: t

    call check_moments(traits, fields, status, message)
    do t = 1, term_count
      if (traits%takes(t)) cycle
      if (.not. has_field(fields, before_terms + t)) cycle
      call fail(status_bad_argument, trim(terms(t)%name)//" needs "//terms(t)%needs, status, &
                message)
    end do
    do t = temperature, relative_humidity
      has_air(t) = has_field(fields, before_terms + t)
    end do
    if (any(has_air) .and. .not. all(has_air)) then
      t = temperature - 1 + findloc(has_air, .false., 1)
      call fail(status_bad_argument, trim(terms(t)%name)//" is not given; evaporation needs all " &
                //"three of temperature, pressure and relative_humidity", status, message)
    end if
    if (.not. traits%ready) then
      call fail(status_not_initialised, "the scheme is not initialised", status, message)
    end if
  end subroutine check_fields

  pure subroutine check_moments(traits, fields, status, message)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(in) :: fields
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer, parameter :: third(*) = [cloud_tail, rain_reflectivity]
    integer, parameter :: of_third_moments(*) = [third, before_results + third, &
      before_fluxes + third, before_processes + basic_processes + 1]
    integer :: f

    call succeed(status, message)
    if (traits%moments == basic_moments) then
      do f = 1, size(of_third_moments)
        if (.not. associated(fields%field(of_third_moments(f))%value)) cycle
        call fail(status_bad_argument, "this scheme has four moments, and would leave tail and " &
                  //"zr behind; leave them and their results out, or use triple_moment", status, &
                  message)
      end do
    else if (.not. (has_field(fields, cloud_tail) .and. has_field(fields, rain_reflectivity))) then
      if (any(fields%extent == 0)) return  ! an empty array is not viewed
      call fail(status_bad_argument, "this scheme needs both tail and zr; " &
                //"warmrain_assume_third_moments, or with_third_moments in Python, starts them " &
                //"from the other four moments", status, message)
    end if
  end subroutine check_moments

  !> A scheme's own law, unless the caller chose another.
  pure subroutine prefer_speeds(traits, law)
    type(traits_t), intent(inout) :: traits
    integer, intent(in) :: law

    if (traits%speed_law == fitted_law) traits%speed_law = law
  end subroutine prefer_speeds

  !> The same for evaporation. A scheme that names no law takes Seifert's.
  pure subroutine prefer_evaporation(traits, law)
    type(traits_t), intent(inout) :: traits
    integer, intent(in) :: law

    if (traits%evaporation_law == own_evaporation) traits%evaporation_law = law
  end subroutine prefer_evaporation

  pure subroutine get_limits(settings, category, lightest, heaviest, status, message)
    type(settings_t), intent(in) :: settings
    character(len=*), intent(in) :: category
    real(wp), intent(out) :: lightest, heaviest  !< [kg]
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp) :: smallest, largest

    call get_setting(settings, "min_"//category//"_radius", smallest)
    call get_setting(settings, "max_"//category//"_radius", largest)
    call require_range("min_"//category//"_radius", smallest, 0.0_dp, largest, status, message)
    lightest = real(drop_mass(smallest), wp)
    heaviest = real(drop_mass(largest), wp)
  end subroutine get_limits
end module warmrain_traits
