!> Reads the networks of a calibration file of version 3.
module warmrain_networks_file
  use warmrain_calibration, only: accretion, autoconversion, calibration_t, newborn_logit, &
                                  of_collisions, of_fall, outputs_for_four_moments
  use warmrain_calibration_words, only: read_entry, refuse
  use warmrain_kinds, only: dp, sp
  use warmrain_moments, only: basic_moments
  use warmrain_network, only: direct_count, group, input_count, max_width, network_t
  use warmrain_status, only: text
  implicit none
  private
  public :: read_networks

  real(dp), parameter :: max_weight = 100

contains

  pure subroutine read_networks(contents, at, calibration, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    type(calibration_t), intent(inout) :: calibration
    character(len=*), intent(inout) :: message
    real(dp) :: v(1)
    integer :: outputs(2)

    if (calibration%nu(2) < calibration%nu(1)) call refuse("has a nu_range that falls", status, &
      message)
    outputs = outputs_for_four_moments
    if (calibration%moments > basic_moments) then
      outputs = [size(of_collisions), size(of_fall)]
      call read_entry(contents, at, "narrowing", 0.05_dp, 1.0_dp, v, status, message)
      calibration%narrowing = v(1)
    end if
    allocate (calibration%network(2))
    call read_network(contents, at, "collisions", outputs(1), calibration%network(1), status, &
                      message)
    call read_network(contents, at, "fall", outputs(2), calibration%network(2), status, message)
    call read_entry(contents, at, "end", 0.0_dp, 0.0_dp, v(:0), status, message)
    if (status > 0) return
    associate (weights => calibration%network(1)%output(:, newborn_logit))
      if (any(abs(weights(:size(weights) - 1)) > 0)) then
        call refuse("has a newborn mass that is not constant", status, message)
      end if
    end associate
    if (calibration%moments > basic_moments) return
    if (is_rising(calibration%network(1), autoconversion) &
        .and. is_rising(calibration%network(1), accretion)) return
    call refuse("makes less rain from larger droplets", status, message)
  end subroutine read_networks

  pure subroutine read_network(contents, at, key, outputs, network, status, message)
    character(len=*), intent(in) :: contents, key
    integer, intent(inout) :: at, status
    integer, intent(in) :: outputs
    type(network_t), intent(out) :: network
    character(len=*), intent(inout) :: message
    real(dp) :: v(2)
    integer :: width(2)

    call read_entry(contents, at, key, real(group, dp), real(max_width, dp), v, status, message)
    width = group*nint(v/group)
    if (any(abs(v - width) > 0)) then
      call refuse("has a width that is no multiple of "//trim(text(group)), status, message)
    end if
    call read_layer(contents, at, input_count, width(1), network%first, status, message)
    call read_layer(contents, at, width(1), width(2), network%second, status, message)
    call read_layer(contents, at, direct_count + width(2), outputs, network%output, status, message)
  end subroutine read_network

  pure subroutine read_layer(contents, at, terms, units, weights, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    integer, intent(in) :: terms, units
    real(sp), allocatable, intent(out) :: weights(:, :)
    character(len=*), intent(inout) :: message
    real(dp), allocatable :: values(:)

    if (status > 0) return
    allocate (values((terms + 1)*units))
    call read_entry(contents, at, "layer", -max_weight, max_weight, values, status, message)
    if (status <= 0) allocate (weights, source=reshape(real(values, sp), [terms + 1, units]))
  end subroutine read_layer

  !> Whether no path from the droplets' size to an output has a negative product of weights. That
  !> size is the first input and the first direct one, and the activation never falls.
  pure function is_rising(network, output) result(rising)
    type(network_t), intent(in) :: network
    integer, intent(in) :: output
    logical :: rising
    integer :: unit

    rising = network%output(1, output) >= 0
    do unit = 1, size(network%second, 2)
      rising = rising .and. all(network%first(1, :)*network%second(:size(network%first, 2), unit) &
                                *network%output(direct_count + unit, output) >= 0)
    end do
  end function is_rising
end module warmrain_networks_file
