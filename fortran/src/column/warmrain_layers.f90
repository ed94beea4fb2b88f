!> The layers of several columns, laid end to end in one list.
!>
!> Each column runs from its top down. Nearly all of a sub-step is then one loop over the whole
!> list, which keeps the vector units full however few layers each column has.
module warmrain_layers
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: allocate_layers, measure_layers

  real(wp), parameter, public :: least_air = 1.0e-10_wp  !< in a layer [kg m-2]

  type, public :: layers_t
    integer :: count = 0    !< of layers in the list
    integer :: columns = 0
    integer, allocatable :: top(:), bottom(:)   !< each column's first and last layer in the list
    logical, allocatable :: reaches_ground(:)   !< whether that last layer lies on the ground
    real(wp), allocatable :: air(:), per_air(:)  !< the mass of air [kg m-2], and its inverse
    real(wp), allocatable :: thickness(:), per_thickness(:)  !< [m], [m-1]
    !> A layer's thickness over the sum of its own and that of the layer above, or below. They are
    !> 1/2 on an even grid. to_below is 1 for a column's last layer.
    real(wp), allocatable :: to_above(:), to_below(:)
  end type layers_t

contains

  pure subroutine allocate_layers(most_layers, most_columns, layers)
    integer, intent(in) :: most_layers, most_columns
    type(layers_t), intent(out) :: layers

    allocate (layers%top(most_columns), layers%bottom(most_columns), &
              layers%reaches_ground(most_columns), layers%air(most_layers), &
              layers%per_air(most_layers), layers%thickness(most_layers), &
              layers%per_thickness(most_layers), layers%to_above(most_layers), &
              layers%to_below(most_layers))
  end subroutine allocate_layers

  !> Derives the rest from the columns' ends, and the layers' air and thickness.
  pure subroutine measure_layers(layers)
    type(layers_t), intent(inout) :: layers
    integer :: c

    call divide(layers%count, layers%air, layers%thickness, layers%per_air, layers%per_thickness, &
                layers%to_above, layers%to_below)
    do c = 1, layers%columns
      layers%to_above(layers%top(c)) = 0.5_wp
      layers%to_below(layers%bottom(c)) = 1
    end do
  contains
    pure subroutine divide(n, air, thickness, per_air, per_thickness, to_above, to_below)
      integer, intent(in) :: n
      real(wp), intent(in) :: air(n), thickness(n)
      real(wp), intent(out) :: per_air(n), per_thickness(n), to_above(n), to_below(n)

      per_air = 1/air
      per_thickness = 1/thickness
      to_above(2:) = thickness(2:)/(thickness(2:) + thickness(:n - 1))
      to_below(:n - 1) = 1 - to_above(2:)
    end subroutine divide
  end subroutine measure_layers
end module warmrain_layers
