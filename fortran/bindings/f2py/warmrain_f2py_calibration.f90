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

  !> The text of the calibration shipped for a kernel, or a blank if there is none.
  subroutine shipped_text(kernel, moments, contents)
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernels, only: published_name
    use warmrain_shipped_calibrations, only: shipped_calibration
    integer(c_long_long), intent(in) :: kernel
    integer, intent(in) :: moments
    character(len=200000), intent(out) :: contents
    character(len=:), allocatable :: shipped

    call shipped_calibration(published_name(kernel_at(kernel)), moments, shipped)
    contents = shipped
  end subroutine shipped_text

  !> Parses a calibration, and returns the components of calibration_t that describe it. Unless the
  !> kernel's handle is 0, is_other tells whether the calibration was made for another kernel.
  subroutine describe(contents, kernel, threshold_radius, nu_range, max_dissipation, defaults, &
                      defaults_span, kernel_span, version, moments, is_other, status, message)
    use warmrain_calibration, only: calibration_t
    use warmrain_calibration_file, only: parse_calibration
    use warmrain_f2py_support, only: kernel_at
    use warmrain_kernel_match, only: is_other_kernel
    character(len=*), intent(in) :: contents
    integer(c_long_long), intent(in) :: kernel
    real(c_double), intent(out) :: threshold_radius, nu_range(2), max_dissipation, defaults(2)
    integer, intent(out) :: defaults_span(2), kernel_span(2), version, moments, is_other, status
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
    moments = calibration%moments
    is_other = 0
    if (kernel == 0) return
    if (is_other_kernel(calibration, contents, kernel_at(kernel))) is_other = 1
  end subroutine describe
end module warmrain_f2py_calibration
