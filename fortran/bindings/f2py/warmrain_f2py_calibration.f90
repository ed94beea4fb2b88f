!> Python's view of calibrations.
module warmrain_f2py_calibration
  use, intrinsic :: iso_c_binding, only: c_double, c_long_long
  implicit none
  public

contains

  subroutine newest_version(version)
    use warmrain_calibration_file, only: format_version
    integer, intent(out) :: version

    version = format_version
  end subroutine newest_version

  !> The kernel's values at the pairs of drops that a calibration records [m3 s-1].
  subroutine samples(kernel, max_dissipation, sample)
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernel_match, only: sample_kernel
    integer(c_long_long), intent(in) :: kernel
    real(c_double), intent(in) :: max_dissipation
    real(c_double), intent(out) :: sample(8)

    sample = sample_kernel(kernel_at(kernel), max_dissipation)
  end subroutine samples

  !> The weights of the nodes at a nu and a dissipation rate.
  subroutine node_weights(nu, nu_range, nu_offset, dissipation, max_dissipation, by_nu, &
                          by_dissipation, n, m)
    use warmrain_bernstein, only: bernstein_weights
    use warmrain_cells, only: lanes
    use warmrain_fitted_functions, only: dissipation_coordinate, nu_coordinate
    use warmrain_kinds, only: sp
    integer, intent(in) :: n, m
    real(c_double), intent(in) :: nu, nu_range(2), nu_offset, dissipation, max_dissipation
    real(c_double), intent(out) :: by_nu(1, n), by_dissipation(1, m)
    real(sp) :: weight(lanes, max(n, m))

    call bernstein_weights(1, [nu_coordinate(real(nu, sp), real(nu_range(1), sp), &
                                             real(nu_range(2), sp), real(nu_offset, sp))], &
                           n, weight)
    by_nu = weight(:1, :n)
    call bernstein_weights(1, [dissipation_coordinate(real(dissipation, sp), &
                                                      real(max_dissipation, sp))], m, weight)
    by_dissipation = weight(:1, :m)
  end subroutine node_weights

  !> Where states lie in a calibrated scheme's domain.
  subroutine coordinates(handle, state, x, n)
    use warmrain_cells, only: cells_t, lanes
    use warmrain_coefficients, only: coefficients_t
    use warmrain_f2py_support, only: scheme_at
    use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
    use warmrain_rate_equations, only: evaluate_block
    use warmrain_schemes, only: scheme_coordinates, scheme_traits
    use warmrain_traits, only: traits_t
    integer(c_long_long), intent(in) :: handle
    integer, intent(in) :: n
    real(c_double), intent(in) :: state(n, 4)  ! 4 is moment_count, which f2py cannot see
    real(c_double), intent(inout) :: x(n, 4)   ! u, v, w and `beyond`, as in coordinates_t
    !f2py threadsafe
    type(traits_t) :: traits
    type(cells_t) :: cells
    type(coefficients_t) :: k
    integer :: i, m

    traits = scheme_traits(scheme_at(handle))
    cells%host%given = .false.
    cells%host%in_cloud = 1
    cells%host%rain_dilution = 1
    cells%wants_collisions = .false.
    cells%wants_speeds = .false.
    cells%only_rain = .false.
    do i = 1, n, lanes
      m = min(lanes, n - i + 1)
      call evaluate_block(scheme_at(handle), traits, m, state(i:, cloud_number), &
                          state(i:, rain_number), state(i:, cloud_mass), state(i:, rain_mass), &
                          cells, k)
      call scheme_coordinates(scheme_at(handle), m, cells, x(i:i + m - 1, :))
    end do
  end subroutine coordinates

  !> The text of the calibration shipped for a kernel, or a blank if there is none.
  subroutine shipped_text(kernel, contents)
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernels, only: published_name
    use warmrain_shipped_calibrations, only: shipped_calibration
    integer(c_long_long), intent(in) :: kernel
    character(len=200000), intent(out) :: contents
    character(len=:), allocatable :: shipped

    call shipped_calibration(published_name(kernel_at(kernel)), shipped)
    contents = shipped
  end subroutine shipped_text

  !> Parses a calibration, and returns the components of calibration_t that describe it. Unless the
  !> kernel's handle is 0, is_other tells whether the calibration was made for another kernel.
  subroutine describe(contents, kernel, threshold_radius, nu_range, max_dissipation, defaults, &
                      defaults_span, kernel_span, version, is_other, status, message)
    use warmrain_calibration, only: calibration_t
    use warmrain_calibration_file, only: parse_calibration
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernel_match, only: is_other_kernel
    character(len=*), intent(in) :: contents
    integer(c_long_long), intent(in) :: kernel
    real(c_double), intent(out) :: threshold_radius, nu_range(2), max_dissipation, defaults(2)
    integer, intent(out) :: defaults_span(2), kernel_span(2), version, is_other, status
    character(len=256), intent(out) :: message
    !f2py threadsafe
    type(calibration_t) :: calibration

    call parse_calibration(contents, calibration, status, message)
    if (status > 0) return
    threshold_radius = calibration%threshold_radius
    nu_range = calibration%nu
    max_dissipation = calibration%max_dissipation
    defaults = calibration%defaults
    defaults_span = calibration%defaults_span
    kernel_span = calibration%kernel_span
    version = calibration%version
    is_other = 0
    if (kernel == 0) return
    if (is_other_kernel(calibration, contents, kernel_at(kernel))) is_other = 1
  end subroutine describe
end module warmrain_f2py_calibration
