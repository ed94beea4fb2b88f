!> Reads the text of a calibration file. docs/calibration.md gives the format.
module warmrain_calibration_file
  use warmrain_air, only: air_t
  use warmrain_calibration, only: calibration_t, cloud_sorting, domain_t, newborn_logit
  use warmrain_calibration_words, only: next_word, peek, read_entry, refuse
  use warmrain_fitted_polynomials, only: max_degree
  use warmrain_kinds, only: dp
  use warmrain_moments, only: basic_moments, moment_count
  use warmrain_networks_file, only: read_networks
  use warmrain_polynomials_file, only: read_coefficients
  use warmrain_status, only: succeed, text
  implicit none
  private
  public :: parse_calibration

  integer, parameter, public :: format_version = 3
  integer, parameter :: max_characters = 1000000

  !> Files of version 1 do not state their domain or degrees, which are always these.
  type(domain_t), parameter :: version_1_domain = domain_t([7.0e-6_dp, 24.0e-6_dp], 1.0e-4_dp, &
                                                           [40.0e-6_dp, 1.2e-3_dp], 1)
  integer, parameter :: version_1_degrees(3, newborn_logit) = reshape( &
                        [3, 3, 2, 2, 2, 3, 2, 1, 0, 1, 1, 2, 0, 0, 3, 0, 0, 0], [3, newborn_logit])

contains

  pure subroutine parse_calibration(contents, calibration, status, message)
    character(len=*), intent(in) :: contents
    type(calibration_t), intent(out) :: calibration
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    real(dp) :: version(1)
    integer :: at

    call succeed(status, message)
    if (len(contents) > max_characters) call refuse("is over 1 MB long", status, message)
    at = 1
    if (index(contents, char(239)//char(187)//char(191)) == 1) at = 4  ! a byte-order mark
    call read_entry(contents, at, "warmrain-calibration", 1.0_dp, 1.0e6_dp, version, status, &
                    message)
    if (status > 0) return
    calibration%version = nint(version(1))
    if (calibration%version > format_version) then
      call refuse("has format version "//trim(text(version(1)))//", but this release reads up " &
                  //"to "//trim(text(format_version))//"; upgrade warmrain", status, message)
    else if (calibration%version == 1) then
      calibration%domain = version_1_domain
      calibration%degrees = version_1_degrees
    else
      call read_kernel(contents, at, calibration, status, message)
      call read_form(contents, at, calibration, status, message)
    end if
    call read_ranges(contents, at, calibration, status, message)
    if (status > 0) return
    if (calibration%version < 3) then
      call read_coefficients(contents, at, calibration, status, message)
    else
      call read_networks(contents, at, calibration, status, message)
    end if
  end subroutine parse_calibration

  pure subroutine read_kernel(contents, at, calibration, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    type(calibration_t), intent(inout) :: calibration
    character(len=*), intent(inout) :: message
    character(len=40) :: word
    real(dp) :: v(5)
    integer :: start

    call read_entry(contents, at, "kernel", 0.0_dp, 0.0_dp, v(:0), status, message)
    call next_word(contents, at, calibration%kernel)
    do  ! The kernel's settings are only for people to read. The samples identify the kernel.
      call peek(contents, at, word, start)
      if (status > 0 .or. word == "kernel_samples" .or. word == "") exit
      call read_entry(contents, at, trim(word), 0.0_dp, 1.0e20_dp, v(:1), status, message)
    end do
    call read_entry(contents, at, "kernel_samples", 0.0_dp, 1.0e20_dp, calibration%kernel_sample, &
                    status, message)
    call read_entry(contents, at, "air", 1.0e-9_dp, 10.0_dp, v, status, message)
    calibration%air = air_t(v(1), v(2), v(3), v(4), v(5))
  end subroutine read_kernel

  !> Reads the functions' domain, and then the polynomials' degrees or the number of moments.
  pure subroutine read_form(contents, at, calibration, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    type(calibration_t), intent(inout) :: calibration
    character(len=*), intent(inout) :: message
    real(dp) :: trace(1), offset(1), degrees(3*cloud_sorting), moments(1)

    associate (droplets => calibration%domain%droplet_radius, &
               drops => calibration%domain%rain_radius)
      call read_entry(contents, at, "droplet_radii", 1.0e-6_dp, 2.0e-4_dp, droplets, status, &
                      message)
      call read_entry(contents, at, "trace_rain", 1.0e-8_dp, 0.1_dp, trace, status, message)
      call read_entry(contents, at, "rain_radii", 1.0e-5_dp, 1.0e-2_dp, drops, status, message)
      call read_entry(contents, at, "nu_offset", 1.0_dp, 10.0_dp, offset, status, message)
      if (droplets(2) < 1.1_dp*droplets(1) .or. drops(2) < 1.1_dp*drops(1)) then
        call refuse("has droplet_radii or rain_radii that do not rise", status, message)
      end if
    end associate
    calibration%domain%trace_rain = trace(1)
    calibration%domain%nu_offset = offset(1)
    if (calibration%version == 2) then
      call read_entry(contents, at, "degrees", 0.0_dp, real(max_degree, dp), degrees, status, &
                      message)
      if (status <= 0) calibration%degrees = reshape(nint(degrees), [3, cloud_sorting])
      return
    end if
    call read_entry(contents, at, "trace_cloud", 1.0e-4_dp, 1.0_dp, trace, status, message)
    calibration%domain%trace_cloud = trace(1)
    call read_entry(contents, at, "moments", 4.0_dp, 6.0_dp, moments, status, message)
    calibration%moments = merge(moment_count, basic_moments, moments(1) > 5)
    if (abs(moments(1) - calibration%moments) > 0) call refuse("must have 4 or 6 moments", status, &
      message)
  end subroutine read_form

  !> Reads the threshold radius, and the ranges and defaults of nu and of the dissipation rate.
  pure subroutine read_ranges(contents, at, calibration, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    type(calibration_t), intent(inout) :: calibration
    character(len=*), intent(inout) :: message
    character(len=40) :: word
    real(dp) :: v(1)
    integer :: ahead

    call read_entry(contents, at, "threshold_radius", 1.0e-5_dp, 2.0e-4_dp, v, status, message)
    calibration%threshold_radius = v(1)
    call read_entry(contents, at, "nu_range", -0.9_dp, 100.0_dp, calibration%nu, status, message)
    call read_entry(contents, at, "max_dissipation", 0.0_dp, 1.0_dp, v, status, message)
    calibration%max_dissipation = v(1)
    calibration%defaults = [min(max(0.0_dp, calibration%nu(1)), calibration%nu(2)), 0.0_dp]
    if (calibration%version == 1) calibration%defaults(1) = calibration%nu(1)
    call peek(contents, at, word, calibration%defaults_span(1))
    if (word == "defaults") then
      call read_entry(contents, at, "defaults", -0.9_dp, 100.0_dp, calibration%defaults, status, &
                      message)
    end if
    call peek(contents, at, word, ahead)
    calibration%defaults_span(2) = ahead - 1
    calibration%kernel_span = kernel_comment(contents(:ahead - 1))
  end subroutine read_ranges

  !> The span of the comment line after "made by warmrain ... for the kernel".
  pure function kernel_comment(head) result(span)
    character(len=*), intent(in) :: head
    integer :: span(2)
    character(len=*), parameter :: line_ends = achar(10)//achar(13), blanks = " "//achar(9)
    integer :: at

    span = [1, 0]
    at = index(head, "kernel")
    if (at == 0 .or. index(head(:at), "warmrain", back=.true.) <= index(head, "warmrain")) return
    at = at + len("kernel")
    at = at - 1 + verify(head(at:)//"x", blanks//line_ends)
    if (index(head(at:), "#") /= 1) return
    span(1) = at + verify(head(at + 1:)//"x", blanks)
    span(2) = span(1) - 2 + scan(head(span(1):)//achar(10), line_ends)
  end function kernel_comment
end module warmrain_calibration_file
