!> The register of bulk schemes. No other shared code knows a scheme by name.
module warmrain_schemes
  use warmrain_block_equations, only: find_single_sizes, sum_single_rates
  use warmrain_calibrated, only: calibrated_coefficients, calibrated_parameters, &
                                 calibrated_single_coefficients, calibrated_t
  use warmrain_calibrated_setup, only: calibrated_rules, init_calibrated
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_host_terms, only: density
  use warmrain_kernels, only: init_kernel, kernel_t, require_kernel
  use warmrain_khairoutdinov_kogan, only: init_khairoutdinov_kogan, &
                                          khairoutdinov_kogan_coefficients, &
                                          khairoutdinov_kogan_rules, khairoutdinov_kogan_t
  use warmrain_kinds, only: wp
  use warmrain_kogan, only: init_kogan, kogan_coefficients, kogan_rules, kogan_t
  use warmrain_moments, only: basic_moments, moment_count
  use warmrain_rain_spectra, only: evaporation_coefficients, init_rain_spectra, rain_spectra_t, &
                                   reflectivity_shapes
  use warmrain_seifert_beheng_2001, only: init_seifert_beheng_2001, &
                                          seifert_beheng_2001_coefficients, &
                                          seifert_beheng_2001_rules, seifert_beheng_2001_t
  use warmrain_seifert_beheng_2006, only: init_seifert_beheng_2006, &
                                          seifert_beheng_2006_coefficients, &
                                          seifert_beheng_2006_rules, seifert_beheng_2006_t
  use warmrain_settings, only: find_name, name_length, resolve_settings, rule_t, setting_t, &
                               settings_t
  use warmrain_speed_laws, only: init_speed_law, law_speeds, speed_law_t
  use warmrain_status, only: fail, status_bad_argument
  use warmrain_stochastic, only: init_stochastic, stochastic_coefficients, stochastic_parameters, &
                                 stochastic_rates, stochastic_rules, stochastic_t
  use warmrain_subcells, only: find_subcells, init_quadrature, quadrature_t, subcells
  use warmrain_traits, only: add_third_moments, fitted_law, init_traits, own_evaporation, &
                             prefer_evaporation, seifert_evaporation, shared_rules, traits_t
  use warmrain_triple_moment, only: triple_moment_coefficients, triple_moment_rules
  implicit none
  private
  public :: init_scheme, scheme_entry, scheme_coefficients, scheme_rates, scheme_traits
  public :: is_closure, scheme_parameters, scheme_subcells, scheme_moments
  public :: scheme_single_coefficients, scheme_evaporation, scheme_reflectivity_shapes

  character(len=name_length), parameter, public :: scheme_names(*) = [ &
    character(len=name_length) :: &
    "stochastic", &
    "calibrated", &
    "seifert_beheng_2001", &
    "seifert_beheng_2006", &
    "khairoutdinov_kogan_2000", &
    "kogan_2013", &
    "triple_moment"]

  !> What a scheme may be given.
  type, public :: entry_t
    type(rule_t), allocatable :: rules(:)
    logical :: takes_kernel = .false., takes_calibration = .false.
    character(len=name_length) :: default_kernel = "long_golovin"
  end type entry_t

  !> Of the schemes, the chosen one is allocated.
  type, public :: scheme_t
    private
    type(traits_t) :: traits
    type(speed_law_t) :: speed_law
    type(rain_spectra_t) :: rain_spectra
    type(quadrature_t) :: quadrature
    type(stochastic_t), allocatable :: stochastic
    type(calibrated_t), allocatable :: calibrated
    type(seifert_beheng_2001_t), allocatable :: sb2001
    type(seifert_beheng_2006_t), allocatable :: sb2006
    type(khairoutdinov_kogan_t), allocatable :: kk2000
    type(kogan_t), allocatable :: kogan
    type(calibrated_t), allocatable :: triple_moment
  end type scheme_t

contains

  !> For a name that is not registered, an entry without rules.
  pure function scheme_entry(name) result(entry)
    character(len=*), intent(in) :: name
    type(entry_t) :: entry

    select case (name)
    case ("stochastic")
      entry = entry_t([shared_rules, stochastic_rules], takes_kernel=.true.)
    case ("calibrated")
      entry = entry_t([shared_rules, calibrated_rules], takes_kernel=.true., &
                      takes_calibration=.true.)
    case ("seifert_beheng_2001")
      entry = entry_t([shared_rules, seifert_beheng_2001_rules])
    case ("seifert_beheng_2006")
      entry = entry_t([shared_rules, seifert_beheng_2006_rules])
    case ("khairoutdinov_kogan_2000")
      entry = entry_t([shared_rules, khairoutdinov_kogan_rules])
    case ("kogan_2013")
      entry = entry_t([shared_rules, kogan_rules])
    case ("triple_moment")
      entry = entry_t([shared_rules, triple_moment_rules], takes_kernel=.true., &
                      takes_calibration=.true., default_kernel="hall")
    case default
      allocate (entry%rules(0))
    end select
  end function scheme_entry

  !> Sets a scheme up. It is only read from then on, so any number of threads may share it.
  pure subroutine init_scheme(scheme, name, status, message, settings, kernel, calibration)
    type(scheme_t), intent(out) :: scheme
    character(len=*), intent(in) :: name
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(setting_t), intent(in), optional :: settings(:)
    type(kernel_t), intent(in), optional :: kernel  !< the scheme's default_kernel if absent
    character(len=*), intent(in), optional :: calibration  !< the text of a calibration file
    type(settings_t) :: chosen
    type(kernel_t) :: own_kernel

    call check_request(name, settings, kernel, present(calibration), chosen, own_kernel, status, &
                       message)
    if (status <= 0) call init_traits(scheme%traits, chosen, status, message)
    if (status > 0) return
    select case (name)
    case ("stochastic")
      allocate (scheme%stochastic)
      call init_stochastic(scheme%stochastic, chosen, own_kernel, scheme%traits, status, message)
    case ("calibrated")
      allocate (scheme%calibrated)
      call init_calibrated(scheme%calibrated, basic_moments, chosen, own_kernel, present(kernel), &
                           calibration, scheme%traits, status, message)
    case ("seifert_beheng_2001")
      allocate (scheme%sb2001)
      call init_seifert_beheng_2001(scheme%sb2001, chosen, scheme%traits)
    case ("seifert_beheng_2006")
      allocate (scheme%sb2006)
      call init_seifert_beheng_2006(scheme%sb2006, chosen, scheme%traits)
    case ("khairoutdinov_kogan_2000")
      allocate (scheme%kk2000)
      call init_khairoutdinov_kogan(scheme%kk2000, chosen, scheme%traits)
    case ("kogan_2013")
      allocate (scheme%kogan)
      call init_kogan(scheme%kogan, chosen, scheme%traits)
    case ("triple_moment")
      allocate (scheme%triple_moment)
      call init_calibrated(scheme%triple_moment, moment_count, chosen, own_kernel, &
                           present(kernel), calibration, scheme%traits, status, message)
      call add_third_moments(scheme%traits, status, message)
    case default
      call fail(status_bad_argument, "the scheme "//trim(name)//" has no init", status, message)
    end select
    if (status > 0) return
    call init_speed_law(scheme%speed_law, scheme%traits)
    if (scheme%traits%evaporation_law /= own_evaporation) then
      scheme%traits%has_fitted_evaporation = .false.
    end if
    call prefer_evaporation(scheme%traits, seifert_evaporation)
    call init_rain_spectra(scheme%rain_spectra, scheme%traits)
    call init_quadrature(scheme%quadrature)
    scheme%traits%ready = .true.
  end subroutine init_scheme

  !> Those of collisions, the fall speeds and those of fitted evaporation, as the cells want.
  pure subroutine scheme_coefficients(scheme, n, cells, k)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k

    if (cells%wants_speeds .and. scheme%traits%speed_law /= fitted_law) then
      call law_speeds(scheme%speed_law, scheme%traits, n, cells, k)
      if (.not. (cells%wants_collisions .or. cells%wants_evaporation)) return
    end if
    if (allocated(scheme%stochastic)) call stochastic_coefficients(scheme%stochastic, n, cells, k)
    if (allocated(scheme%calibrated)) call calibrated_coefficients(scheme%calibrated, n, cells, k)
    if (allocated(scheme%sb2001)) call seifert_beheng_2001_coefficients(scheme%sb2001, n, cells, k)
    if (allocated(scheme%sb2006)) call seifert_beheng_2006_coefficients(scheme%sb2006, n, cells, k)
    if (allocated(scheme%kk2000)) call khairoutdinov_kogan_coefficients(scheme%kk2000, n, cells, k)
    if (allocated(scheme%kogan)) call kogan_coefficients(scheme%kogan, n, cells, k)
    if (allocated(scheme%triple_moment)) then
      call triple_moment_coefficients(scheme%triple_moment, n, cells, k)
    end if
  end subroutine scheme_coefficients

  !> The tendencies, for a scheme whose traits say that it has direct rates. It has either a routine
  !> of its own for them, or coefficients in single precision.
  pure subroutine scheme_rates(scheme, n, cells, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells  !< for the host's terms
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)
    type(sizes_t) :: sizes
    type(single_coefficients_t) :: k

    if (allocated(scheme%stochastic)) then
      call stochastic_rates(scheme%stochastic, scheme%traits%limits, n, cells%host, nc, nr, qc, &
                            qr, dnc, dnr, dqc, dqr)
    else if (scheme%traits%has_single_coefficients) then
      call find_single_sizes(scheme%traits%limits, n, nc, nr, qc, qr, sizes)
      call scheme_single_coefficients(scheme, n, sizes, cells, k)
      call sum_single_rates(n, k, cells%host%in_cloud, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    end if
  end subroutine scheme_rates

  !> For a scheme whose traits say that it has them.
  pure subroutine scheme_single_coefficients(scheme, n, sizes, cells, k)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(single_coefficients_t), intent(inout) :: k

    if (allocated(scheme%calibrated)) then
      call calibrated_single_coefficients(scheme%calibrated, n, sizes, cells, k)
    end if
  end subroutine scheme_single_coefficients

  !> The factors of G (1 - RH) in the relative losses of rain water and of raindrops [m kg-1].
  pure subroutine scheme_evaporation(scheme, n, cells, temperature, of_mass, of_number)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: temperature(n)  !< [K]
    real(wp), intent(out) :: of_mass(n), of_number(n)

    call evaporation_coefficients(scheme%rain_spectra, n, cells%xr, cells%host%term(:, density), &
                                  temperature, of_mass, of_number)
  end subroutine scheme_evaporation

  !> The rain's sum of D**6, over what it would be if all its drops had the mean mass.
  pure subroutine scheme_reflectivity_shapes(scheme, n, cells, shape)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: shape(n)

    call reflectivity_shapes(scheme%rain_spectra, n, cells%xr, shape)
  end subroutine scheme_reflectivity_shapes

  pure subroutine check_request(name, settings, kernel, has_calibration, chosen, own_kernel, &
                                status, message)
    character(len=*), intent(in) :: name
    type(setting_t), intent(in), optional :: settings(:)
    type(kernel_t), intent(in), optional :: kernel
    logical, intent(in) :: has_calibration
    type(settings_t), intent(out) :: chosen
    type(kernel_t), intent(out) :: own_kernel
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(entry_t) :: entry
    integer :: position

    call find_name("scheme", name, scheme_names, position, status, message)
    if (status > 0) return
    entry = scheme_entry(name)
    if (present(kernel) .and. .not. entry%takes_kernel) then
      call fail(status_bad_argument, trim(name)//" takes no kernel", status, message)
    else if (has_calibration .and. .not. entry%takes_calibration) then
      call fail(status_bad_argument, trim(name)//" takes no calibration", status, message)
    else if (present(kernel)) then
      call require_kernel(kernel, status, message)
      own_kernel = kernel
    else
      call init_kernel(own_kernel, trim(entry%default_kernel), status, message)
    end if
    if (status <= 0) call resolve_settings(entry%rules, settings, chosen, status, message)
  end subroutine check_request

  pure function scheme_traits(scheme) result(traits)
    type(scheme_t), intent(in) :: scheme
    type(traits_t) :: traits

    traits = scheme%traits
  end function scheme_traits

  !> The number of moments that the scheme has.
  pure function scheme_moments(scheme) result(moments)
    type(scheme_t), intent(in) :: scheme
    integer :: moments

    moments = scheme%traits%moments
  end function scheme_moments

  !> The sub-cells over which the scheme averages a cloud with this relative variance.
  pure subroutine scheme_subcells(scheme, n, variance, water, weight)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    real(wp), intent(in) :: variance(n)
    real(wp), intent(out) :: water(lanes, subcells), weight(lanes, subcells)

    call find_subcells(scheme%quadrature, n, variance, water, weight)
  end subroutine scheme_subcells

  !> Whether the scheme has the equations of Collins and Khouider (2016).
  pure function is_closure(scheme) result(closure)
    type(scheme_t), intent(in) :: scheme
    logical :: closure

    closure = allocated(scheme%stochastic) .or. allocated(scheme%calibrated)
  end function is_closure

  !> For a closure: 1/2 - mu_1n, 1/2 - mu_1m and 3/4 - mu_4nc; and Kcc/xc and Krr/xr.
  pure subroutine scheme_parameters(scheme, n, cells, k, margin, kernel)
    type(scheme_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: margin(lanes, 3), kernel(lanes, 2)

    if (allocated(scheme%stochastic)) then
      call stochastic_parameters(scheme%stochastic, n, cells, margin, kernel)
    else if (allocated(scheme%calibrated)) then
      call calibrated_parameters(scheme%calibrated, n, cells, k, margin, kernel)
    end if
  end subroutine scheme_parameters
end module warmrain_schemes
