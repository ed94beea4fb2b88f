!> The register of bulk schemes.
module warmrain_schemes
  use warmrain_calibrated, only: calibrated_coefficients, calibrated_parameters, &
                                 calibrated_rules, calibrated_t, init_calibrated
  use warmrain_cells, only: cells_t, coefficients_t, init_limits, lanes, limit_rules, limits_t
  use warmrain_kernels, only: init_kernel, is_turbulent, kernel_dissipation, kernel_t, &
                              require_kernel
  use warmrain_khairoutdinov_kogan, only: khairoutdinov_kogan, khairoutdinov_kogan_coefficients, &
                                          khairoutdinov_kogan_rules, khairoutdinov_kogan_t
  use warmrain_kinds, only: dp, wp
  use warmrain_polynomial_kernels, only: polynomial_t
  use warmrain_seifert_beheng_2001, only: seifert_beheng_2001, seifert_beheng_2001_coefficients, &
                                          seifert_beheng_2001_rules, seifert_beheng_2001_t
  use warmrain_seifert_beheng_2006, only: seifert_beheng_2006, seifert_beheng_2006_coefficients, &
                                          seifert_beheng_2006_rules, seifert_beheng_2006_t
  use warmrain_settings, only: find_name, name_length, resolve_settings, rule_t, setting_t
  use warmrain_status, only: fail, status_bad_argument
  use warmrain_stochastic, only: init_stochastic, stochastic_coefficients, &
                                 stochastic_parameters, stochastic_rules, stochastic_t
  implicit none
  private
  public :: init_scheme, scheme_coefficients, scheme_parameters, scheme_traits

  character(len=name_length), parameter :: names(*) = [character(len=name_length) :: &
    "stochastic", "calibrated", "seifert_beheng_2001", "seifert_beheng_2006", &
    "khairoutdinov_kogan_2000"]
  integer, parameter :: stochastic_id = 1, calibrated_id = 2, sb2001_id = 3, sb2006_id = 4, &
                        kk2000_id = 5
  type(rule_t), parameter :: shared_rules(*) = [ &
    limit_rules, rule_t("step_tolerance", 0.01_dp, 1.0e-6_dp, 1.0e6_dp)]
  integer, parameter :: own = size(shared_rules) + 1  !< where a scheme's own settings start

  !> What the code shared by all schemes needs to know of one.
  type, public :: traits_t
    logical :: ready = .false.
    type(limits_t) :: limits = limits_t(0, 0, 0, 0)
    real(wp) :: step_tolerance = 0
    logical :: reads_contents = .true.  !< false if the mean masses are all that it needs
    logical :: takes_mu = .false., takes_perturbation = .false., takes_dissipation = .false.
    real(wp) :: dissipation = 0, tuning(3) = 0  !< for cells that are given none
    real(wp) :: droplets_per_birth = 2
    logical :: single_pass = .false.  !< whether long_golovin_rates serves, with this kernel
    type(polynomial_t) :: polynomial = polynomial_t(0, 0, 0, 0)
  end type traits_t

  type, public :: scheme_t
    private
    integer :: id = 0
    type(traits_t) :: traits
    type(stochastic_t), allocatable :: stochastic
    type(calibrated_t), allocatable :: calibrated
    type(seifert_beheng_2001_t), allocatable :: sb2001
    type(seifert_beheng_2006_t), allocatable :: sb2006
    type(khairoutdinov_kogan_t), allocatable :: kk2000
  end type scheme_t

contains

  !> Sets a scheme up. It is only read from then on, so any number of threads may share it.
  pure subroutine init_scheme(scheme, name, status, message, settings, kernel, calibration)
    type(scheme_t), intent(out) :: scheme
    character(len=*), intent(in) :: name
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(setting_t), intent(in), optional :: settings(:)
    type(kernel_t), intent(in), optional :: kernel  !< for the closures; Long-Golovin if absent
    character(len=*), intent(in), optional :: calibration  !< the text of a calibration file
    real(dp), allocatable :: values(:)
    type(kernel_t) :: chosen

    call find_name("scheme", name, names, scheme%id, status, message)
    if (status > 0) return
    if (present(kernel) .and. scheme%id > calibrated_id) then
      call fail(status_bad_argument, trim(name)//" takes no kernel", status, message)
    else if (present(calibration) .and. scheme%id /= calibrated_id) then
      call fail(status_bad_argument, trim(name)//" takes no calibration", status, message)
    else if (present(kernel)) then
      call require_kernel(kernel, status, message)
      chosen = kernel
    else
      call init_kernel(chosen, "long_golovin", status, message)
    end if
    if (status > 0) return
    call resolve_settings([shared_rules, own_rules(scheme%id)], settings, values, status, message)
    if (status > 0) return
    call init_limits(scheme%traits%limits, values, status, message)
    if (status > 0) return
    scheme%traits%step_tolerance = real(values(own - 1), wp)
    scheme%traits%takes_dissipation = is_turbulent(chosen)
    scheme%traits%dissipation = real(kernel_dissipation(chosen), wp)

    select case (scheme%id)
    case (stochastic_id)
      allocate (scheme%stochastic)
      call init_stochastic(scheme%stochastic, values(own:), chosen, status, message)
      scheme%traits%reads_contents = .false.
      scheme%traits%takes_mu = .true.
      if (allocated(scheme%stochastic%polynomial)) then
        scheme%traits%single_pass = scheme%stochastic%polynomial%cloud_sum <= 0
        scheme%traits%polynomial = scheme%stochastic%polynomial
      else
        ! A tabulated Kcr rises steeply and then falls with drop size, which the error estimate
        ! sees only in part.
        scheme%traits%step_tolerance = scheme%traits%step_tolerance/4
      end if
      scheme%traits%tuning = scheme%stochastic%margin
    case (calibrated_id)
      allocate (scheme%calibrated)
      call init_calibrated(scheme%calibrated, values(own:), chosen, calibration, status, message)
      scheme%traits%takes_perturbation = .true.
      if (status <= 0) scheme%traits%takes_dissipation = size(scheme%calibrated%node, 2) > 1
    case (sb2001_id)
      scheme%sb2001 = seifert_beheng_2001(values(own:))
    case (sb2006_id)
      scheme%sb2006 = seifert_beheng_2006(values(own:))
    case default
      scheme%kk2000 = khairoutdinov_kogan(values(own:))
      scheme%traits%droplets_per_birth = 1.0e10_wp  ! it has no cloud self-collection
    end select
    scheme%traits%ready = status <= 0
  end subroutine init_scheme

  pure function own_rules(id) result(rules)
    integer, intent(in) :: id
    type(rule_t), allocatable :: rules(:)

    select case (id)
    case (stochastic_id)
      rules = stochastic_rules
    case (calibrated_id)
      rules = calibrated_rules
    case (sb2001_id)
      rules = seifert_beheng_2001_rules
    case (sb2006_id)
      rules = seifert_beheng_2006_rules
    case default
      rules = khairoutdinov_kogan_rules
    end select
  end function own_rules

  pure subroutine scheme_coefficients(scheme, n, cells, k)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k

    select case (scheme%id)
    case (stochastic_id)
      call stochastic_coefficients(scheme%stochastic, n, cells, k)
    case (calibrated_id)
      call calibrated_coefficients(scheme%calibrated, n, cells, k)
    case (sb2001_id)
      call seifert_beheng_2001_coefficients(scheme%sb2001, n, cells, k)
    case (sb2006_id)
      call seifert_beheng_2006_coefficients(scheme%sb2006, n, cells, k)
    case default
      call khairoutdinov_kogan_coefficients(scheme%kk2000, n, cells, k)
    end select
  end subroutine scheme_coefficients

  !> For a closure: 1/2 - mu_1n, 1/2 - mu_1m and 3/4 - mu_4nc; and Kcc/xc and Krr/xr.
  pure subroutine scheme_parameters(scheme, n, cells, k, margin, kernel)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: margin(lanes, 3), kernel(lanes, 2)

    if (scheme%id == stochastic_id) then
      call stochastic_parameters(scheme%stochastic, n, cells, margin, kernel)
    else
      call calibrated_parameters(scheme%calibrated, n, cells, k, margin, kernel)
    end if
  end subroutine scheme_parameters

  pure function scheme_traits(scheme) result(traits)
    type(scheme_t), intent(in) :: scheme
    type(traits_t) :: traits

    traits = scheme%traits
  end function scheme_traits
end module warmrain_schemes
