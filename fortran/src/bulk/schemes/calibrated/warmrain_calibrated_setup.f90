!> Sets up the closure of four moments or of six, from its settings and a calibration.
module warmrain_calibrated_setup
  use warmrain_breakup, only: breakup_rule
  use warmrain_calibrated, only: calibrated_t, per_newborn
  use warmrain_calibration, only: calibration_t, first_terms, is_for_a_range, newborn_logit
  use warmrain_calibration_file, only: parse_calibration
  use warmrain_constants, only: drop_mass
  use warmrain_fitted_functions, only: init_fitted_functions
  use warmrain_host_terms, only: dissipation, first_perturbation, last_perturbation, nu
  use warmrain_kernel_match, only: is_other_kernel
  use warmrain_kernels, only: is_turbulent, kernel_dissipation, kernel_name, kernel_t, &
                              published_name
  use warmrain_kinds, only: dp, sp, wp
  use warmrain_moments, only: basic_moments
  use warmrain_processes, only: breakup_rain_number
  use warmrain_rough_math, only: rough_exp_array
  use warmrain_settings, only: get_setting, is_given, is_on, rule_t, settings_t, switch
  use warmrain_shipped_calibrations, only: shipped_calibration
  use warmrain_status, only: fail, require_range, status_bad_argument, status_bad_calibration, &
                             status_other_kernel, text
  use warmrain_traits, only: beard_law, fitted_law, traits_t
  implicit none
  private
  public :: init_calibrated

  !> Unless it is given, nu is the calibration's own default.
  type(rule_t), parameter, public :: calibrated_rules(*) = [ &
    rule_t("nu", 0.0_dp, -0.9_dp, 100.0_dp), &
    rule_t("follow_density", 0, 0, 1, form=switch), &
    breakup_rule]

contains

  pure subroutine init_calibrated(scheme, moments, settings, kernel, kernel_given, contents, &
                                  traits, status, message)
    type(calibrated_t), intent(out) :: scheme
    integer, intent(in) :: moments  !< how many the scheme has
    type(settings_t), intent(in) :: settings
    type(kernel_t), intent(in) :: kernel
    logical, intent(in) :: kernel_given
    character(len=*), intent(in), optional :: contents  !< of a calibration file
    type(traits_t), intent(inout) :: traits
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    type(calibration_t) :: calibration
    real(dp) :: scheme_nu, scheme_dissipation

    if (present(contents)) then
      call parse_calibration(contents, calibration, status, message)
    else
      call load_shipped(kernel, moments, calibration, status, message)
    end if
    if (status > 0) return
    if (calibration%moments /= moments) then
      call fail(status_bad_calibration, "the calibration is for " &
                //trim(text(calibration%moments))//" moments, so it needs the scheme " &
                //merge("triple_moment", "calibrated   ", moments == basic_moments), status, &
                message)
      return
    end if
    call choose_nu_and_dissipation(calibration, settings, kernel, scheme_nu, scheme_dissipation, &
                                   status, message)
    if (status > 0) return
    call init_fitted_functions(scheme%fitted, calibration, scheme_nu, scheme_dissipation, &
                               is_on(settings, "follow_density"))
    call set_newborn(calibration, scheme)
    scheme%breakup = is_on(settings, "breakup")
    call set_traits(scheme, calibration, scheme_nu, traits)
    scheme%has_speeds = traits%speed_law == fitted_law
    if (.not. (kernel_given .and. present(contents))) return
    if (is_other_kernel(calibration, contents, kernel)) then
      call fail(status_other_kernel, "the calibration was not made for the " &
                //trim(kernel_name(kernel))//" kernel that is given with it, so that kernel is " &
                //"not used", status, message)
    end if
  end subroutine init_calibrated

  pure subroutine set_newborn(calibration, scheme)
    type(calibration_t), intent(in) :: calibration
    type(calibrated_t), intent(inout) :: scheme
    integer :: first(newborn_logit + 1)
    real(sp) :: logit, odds(1)

    scheme%per_threshold = real(1/drop_mass(calibration%threshold_radius), sp)
    scheme%per_newborn = 0
    if (allocated(calibration%network)) then
      associate (weights => calibration%network(1)%output)
        logit = weights(size(weights, 1), newborn_logit)  ! the bias; the others are zero
      end associate
    else
      first = first_terms(calibration%degrees(:, :newborn_logit))
      associate (terms => calibration%bernstein(first(newborn_logit):first(newborn_logit + 1) - 1, &
                                                :, :))
        if (maxval(terms) > minval(terms)) return  ! the newborn mass differs among the cells
        logit = real(maxval(terms), sp)
      end associate
    end if
    call rough_exp_array(1, [logit], odds)
    scheme%per_newborn = per_newborn(scheme, odds(1))
  end subroutine set_newborn

  pure subroutine set_traits(scheme, calibration, scheme_nu, traits)
    type(calibrated_t), intent(in) :: scheme
    type(calibration_t), intent(in) :: calibration
    real(dp), intent(in) :: scheme_nu
    type(traits_t), intent(inout) :: traits

    traits%limits_subcell_droplets = .true.
    traits%has_process(breakup_rain_number) = scheme%breakup
    traits%takes(dissipation) = is_for_a_range(calibration)
    traits%newborn_radius = calibration%threshold_radius
    traits%beard_follows_density = allocated(scheme%fitted%thin_air)
    traits%has_fitted_evaporation = allocated(calibration%network)
    if (calibration%version == 1 .and. traits%speed_law == fitted_law) traits%speed_law = beard_law
    if (calibration%moments > basic_moments) then
      traits%narrowing = real(calibration%narrowing, wp)
      return
    end if
    traits%has_single_coefficients = .not. scheme%breakup
    traits%has_direct_rates = .not. (scheme%breakup .or. traits%fixed_droplet_number)
    traits%takes(nu) = .true.
    traits%default(nu) = real(scheme_nu, wp)
    traits%takes(first_perturbation:last_perturbation) = .true.
  end subroutine set_traits

  pure subroutine load_shipped(kernel, moments, calibration, status, message)
    type(kernel_t), intent(in) :: kernel
    integer, intent(in) :: moments
    type(calibration_t), intent(out) :: calibration
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    character(len=:), allocatable :: shipped

    call shipped_calibration(published_name(kernel), moments, shipped)
    call parse_calibration(shipped, calibration, status, message)
    if (len(shipped) > 0) return
    call fail(status_bad_argument, "calibrations are shipped for the long_golovin, hall and " &
              //"turbulent kernels as published, and follow_density carries them to other air; " &
              //"for any other, make one with calibrate", status, message)
  end subroutine load_shipped

  !> The scheme's own nu and dissipation rate: the caller's where given, else the calibration's
  !> defaults. Fails if they are outside the calibration's ranges.
  pure subroutine choose_nu_and_dissipation(calibration, settings, kernel, scheme_nu, &
                                            scheme_dissipation, status, message)
    type(calibration_t), intent(in) :: calibration
    type(settings_t), intent(in) :: settings
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(out) :: scheme_nu, scheme_dissipation
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    scheme_nu = calibration%defaults(1)
    if (is_given(settings, "nu")) call get_setting(settings, "nu", scheme_nu)
    scheme_dissipation = calibration%defaults(2)
    if (is_turbulent(kernel)) scheme_dissipation = kernel_dissipation(kernel)
    if (.not. is_for_a_range(calibration)) scheme_dissipation = 0
    if (abs(scheme_dissipation - calibration%max_dissipation) < 1.0e-8_dp) then
      scheme_dissipation = calibration%max_dissipation  ! it was rounded to single precision
    end if
    call require_range("nu", scheme_nu, calibration%nu(1), calibration%nu(2), status, message)
    call require_range("dissipation", scheme_dissipation, 0.0_dp, calibration%max_dissipation, &
                       status, message)
    if (status > 0) then
      message = trim(message)//" for this calibration; calibrate makes one for other values"
    end if
  end subroutine choose_nu_and_dissipation
end module warmrain_calibrated_setup
