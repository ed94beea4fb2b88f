!> Whether a calibration was made for a given kernel.
module warmrain_kernel_match
  use warmrain_calibration, only: calibration_t, is_for_a_range, kernel_samples
  use warmrain_constants, only: drop_mass
  use warmrain_kernels, only: is_turbulent, kernel_dissipation, kernel_in_turbulence, kernel_name, &
                              kernel_t, kernel_threshold_radius
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: sample_kernel, is_other_kernel

contains

  !> The kernel's values at pairs of radii from droplets to raindrops, which are enough to tell one
  !> kernel from another. For a range of dissipation rates, the values are those at the highest.
  pure function sample_kernel(kernel, max_dissipation) result(sample)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: max_dissipation  !< [m2 s-3]
    real(dp) :: sample(kernel_samples)       !< [m3 s-1]
    real(dp), parameter :: large(kernel_samples) = [13, 23, 34, 47, 65, 120, 400, 1100]*1.0e-6_dp
    real(dp), parameter :: small(kernel_samples) = [8, 14, 21, 11, 45, 7, 90, 15]*1.0e-6_dp

    sample = kernel_in_turbulence(kernel, drop_mass(large), drop_mass(small), &
                                  merge(max_dissipation, kernel_dissipation(kernel), &
                                        max_dissipation > 0))
  end function sample_kernel

  !> True if the calibration shows that it was made for another kernel. Version 1 names its kernel
  !> only in a comment, so without that comment any kernel may pass.
  pure function is_other_kernel(calibration, contents, kernel) result(other)
    type(calibration_t), intent(in) :: calibration
    character(len=*), intent(in) :: contents
    type(kernel_t), intent(in) :: kernel
    logical :: other
    real(dp), parameter :: tolerance = 1.0e-4_dp
    character(len=40) :: recorded, family

    if (calibration%version > 1) then
      other = any(abs(sample_kernel(kernel, calibration%max_dissipation) &
                      - calibration%kernel_sample) > tolerance*calibration%kernel_sample)
    else
      recorded = contents(calibration%kernel_span(1):calibration%kernel_span(2))
      family = letters_of(recorded(:scan(recorded//"(", "(,") - 1))
      if (family == "custom" .or. family == "tabulated") family = "table"
      other = family /= "" .and. family /= letters_of(kernel_name(kernel))
    end if
    other = other .or. (is_for_a_range(calibration) .and. .not. is_turbulent(kernel)) &
            .or. abs(kernel_threshold_radius(kernel)/calibration%threshold_radius - 1) > tolerance
  end function is_other_kernel

  !> A name's letters alone, in lower case, so that "LongGolovin" and "long_golovin" are equal.
  pure function letters_of(name) result(letters)
    character(len=*), intent(in) :: name
    character(len=40) :: letters
    character(len=*), parameter :: alphabet = "abcdefghijklmnopqrstuvwxyz"
    integer :: i, position

    letters = ""
    do i = 1, len_trim(name)
      position = max(index(alphabet, name(i:i)), index("ABCDEFGHIJKLMNOPQRSTUVWXYZ", name(i:i)))
      if (position > 0) letters = trim(letters)//alphabet(position:position)
    end do
  end function letters_of
end module warmrain_kernel_match
